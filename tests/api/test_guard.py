import pytest


@pytest.mark.parametrize("host", ["localhost:8000", "LOCALHOST", "127.0.0.1", "[::1]:8000"])
def test_the_server_answers_to_the_names_of_this_machine(api, host):
    assert api.get("/healthz", headers={"Host": host}).status_code == 200


@pytest.mark.parametrize("host", ["other.example", "localhost.other.example", "[::1"])
def test_the_server_answers_to_no_other_name(api, refused, host):
    assert "this machine alone" in refused(api.get("/systems", headers={"Host": host}), 403)[""]


@pytest.mark.parametrize("origin", ["http://other.example", "null", "http://127.0.0.1:1"])
def test_only_the_servers_own_pages_may_change_anything(api, server, study, system_id, refused, origin):
    path, changed = f"/systems/{system_id}", study["system"] | {"name": "Dale"}
    assert "other sites" in refused(api.put(path, json=changed, headers={"Origin": origin}), 403)[""]
    assert api.get(path).json()["version"] == 1
    assert api.put(path, json=changed, headers={"Origin": server.url}).json()["version"] == 2


def test_pages_may_run_only_the_servers_own_scripts(api, server):
    headers = api.get(f"{server.url}/").headers
    assert headers["Content-Security-Policy"].startswith("default-src 'self';")
    assert "script-src" not in headers["Content-Security-Policy"]
    assert headers["X-Content-Type-Options"] == "nosniff"
