import signal
import socket

import pytest

from tests.servers import free_port


@pytest.fixture
def taken_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


def refusal(done):
    assert (done.returncode, done.stdout) == (2, "")
    return done.stderr


def test_a_taken_port_is_refused(cli, taken_port):
    assert refusal(cli("serve", "--port", taken_port)).startswith(f"--port: Can't listen on port {taken_port}")


def test_a_host_beyond_loopback_is_refused(cli, taken_port):
    # The port is taken, so that nothing is served even if the check should fail.
    assert "loopback alone" in refusal(cli("serve", "--host", "0.0.0.0", "--port", taken_port))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("FOREBAY_WORKERS", "many"),
        ("FOREBAY_DATABASE_URL", "sqlite://"),
        ("FOREBAY_DATABASE_URL", "mysql://127.0.0.1:1/forebay"),
        ("FOREBAY_DATABASE_URL", "no address"),
        ("FOREBAY_BROKER_URL", "127.0.0.1:1"),
    ],
)
def test_a_bad_variable_is_refused_by_its_name(cli, name, value):
    assert refusal(cli("serve", "--port", 0, **{name: value})).startswith(f"{name}: ")


def test_a_file_that_is_no_database_is_refused(cli, tmp_path):
    (tmp_path / "forebay.db").write_text("Notes on the spring flood. " * 10)
    assert "not a database" in refusal(cli("serve", "--port", 0, "--data-dir", tmp_path))


def test_a_database_of_a_later_version_is_refused(cli, database):
    with database.engine.begin() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = 'later'")
    assert "later version" in refusal(cli("serve", "--port", 0, FOREBAY_DATABASE_URL=database.url))


def test_ctrl_c_stops_the_server_quietly_and_the_next_takes_up_its_queue(serve, study, tmp_path):
    with serve("--data-dir", tmp_path, FOREBAY_WORKERS="0") as first:
        run_id = first.api.start(study)
        with first.api.stream("GET", f"/runs/{run_id}/events") as events:
            first.process.send_signal(signal.SIGINT)
            assert b'"queued"' in events.read()
        first.process.wait()
        assert first.log.read_text().endswith(" INFO run=1 queued: a flood plan\n")
    with serve("--data-dir", tmp_path, "--examples") as second:
        assert second.api.finished(run_id)["best"] == pytest.approx(300)
        assert [system["name"] for system in second.api.get("/systems").json()["items"]] == ["Valley"]


def test_the_database_lies_in_the_data_folder_whatever_its_name(serve, tmp_path):
    folder = tmp_path / "Nysa%20Kłodzka?"
    with serve("--data-dir", folder, FOREBAY_WORKERS="0"):
        assert (folder / "forebay.db").is_file()


def test_a_database_that_is_down_is_refused_without_its_password(cli):
    said = refusal(
        cli("migrate", FOREBAY_DATABASE_URL=f"postgresql://forebay:hush-hush@127.0.0.1:{free_port()}/forebay")
    )
    assert said.startswith("FOREBAY_DATABASE_URL: Can't use the database")
    assert "hush" not in said
