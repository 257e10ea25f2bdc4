from contextlib import closing

import pytest

from forebay.service import signing_in, tokens
from forebay.store.database import Database
from tests.sites import PASSWORD


@pytest.fixture
def stored(tmp_path):
    with closing(Database(f"sqlite:///{tmp_path}/data/forebay.db")) as database:
        yield database


def knows(database, name, password):
    return signing_in.verified(database, signing_in.Credentials(name=name, password=password), "") is not None


def test_users_are_added_changed_and_given_tokens(cli, stored):
    assert "first user must be an admin" in cli("user", "add", "Bo", "--role", "viewer", typed=PASSWORD).stderr
    assert cli("user", "add", "Anna", typed=f"\ufeff{PASSWORD}\r\n").stdout.startswith("Added Anna as an admin")
    assert knows(stored, "Anna", PASSWORD)
    assert "Anna is the only admin" in cli("user", "change", "anna", "--disable").stderr

    assert cli("user", "add", "Bo", typed=PASSWORD).stdout.startswith("Added Bo as a viewer")
    assert cli("user", "change", "Bo", "--role", "operator", "--password", typed="some other words").returncode == 0
    assert knows(stored, "Bo", "some other words")

    secret = cli("user", "token", "Bo", "--for", "Feed").stdout.strip()
    assert tokens.presented(stored, secret).role == "operator"
    assert cli("user", "list").stdout == "Anna: admin\nBo: operator\n  token 1, 'Feed': operator\n"
    cli("user", "revoke", 1)
    assert tokens.presented(stored, secret) is None
