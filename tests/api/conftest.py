import pytest


@pytest.fixture(params=["embedded", "cluster"])
def mode(request):
    return request.param


@pytest.fixture
def server(request, mode):
    return request.getfixturevalue(mode).server


@pytest.fixture
def system_id(api, study):
    return api.create("/systems", study["system"])


@pytest.fixture
def run(api, study):
    return api.plan(study)


@pytest.fixture
def refused():
    """Checks that an answer is an RFC 9457 problem of this status, and returns its messages by place."""

    def refused(response, status=422):
        assert (response.status_code, response.headers["Content-Type"]) == (status, "application/problem+json")
        problem = response.json()
        assert problem["status"] == status
        assert problem["title"]
        return {fault["where"]: fault["message"] for fault in problem["errors"]} or {"": problem["detail"]}

    return refused
