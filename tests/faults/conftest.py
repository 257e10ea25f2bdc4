import pytest

from tests.sites import Site


@pytest.fixture(params=["embedded", "cluster"])
def mode(request):
    return request.param


@pytest.fixture
def site(request, mode, until):
    """The shared site, for a fault that it gets over by itself."""
    site = request.getfixturevalue(mode)
    until(lambda: len(site.api.get("/queue").json()["workers"]) == 2)
    yield site
    site.api.cancel_all()


@pytest.fixture
def own_site(mode, tmp_path):
    """One that has not been started."""
    with Site(mode, tmp_path) as site:
        yield site


@pytest.fixture
def slow_study(endless_study):
    """It takes two seconds, and then has a plan."""
    return endless_study | {"settings": endless_study["settings"] | {"time_limit_seconds": 2}}


@pytest.fixture
def ends_once(until):
    """Waits for a run to succeed, and checks that one worker recorded that. Returns the run."""

    def ends_once(site, run_id):
        run = site.api.finished(run_id)
        assert run["status"] == "succeeded", run["error"]
        assert until(lambda: site.log.count(f"run={run_id} succeeded")) == 1
        return run

    return ends_once
