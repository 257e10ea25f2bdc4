import os
import signal

import httpx
import psutil
import pytest

from forebay_worker.broker import FLOODS, STUDIES, Broker
from tests.servers import PATIENCE
from tests.sites import Site

PROCESSES = {"embedded": 1, "cluster": 2}
cluster_only = pytest.mark.parametrize("mode", ["cluster"])


def gone(processes):
    def has_ended(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(has_ended, processes))


def test_a_killed_server_leaves_no_process_and_loses_no_run(own_site, study, slow_study, until, ends_once):
    site = own_site.start("--processes", PROCESSES[own_site.mode])
    run_ids = [site.api.start(each) for each in (slow_study, study)]
    site.worker_of(run_ids[0])
    family = psutil.Process(site.server.process.pid).children(recursive=True)
    site.server.process.kill()
    until(lambda: gone(family))
    site.start_server()
    for run_id in run_ids:
        ends_once(site, run_id)


def test_after_a_power_cut_every_accepted_run_ends_once(own_site, study, slow_study, ends_once):
    site = own_site.start()
    run_ids = [site.api.start(each) for each in (slow_study, slow_study, study)]
    site.worker_of(run_ids[1])
    everybody = site.processes()
    for act in psutil.Process.suspend, psutil.Process.kill:  # so that none sees another go
        for process in everybody:
            act(process)
    if site.mode == "cluster":
        for server in site.postgres, site.redis:
            server.stop()
            server.start()
    else:
        for run_id in run_ids[:2]:
            site.lapse(run_id)
    site.start()
    assert [ends_once(site, run_id)["attempt"] for run_id in run_ids][::2] == [2, 1]


def test_ctrl_c_leaves_no_process_behind_and_gives_the_run_back(own_site, endless_study, until):
    site = own_site.start("--processes", PROCESSES[own_site.mode])
    run_id = site.api.start(endless_study)
    site.worker_of(run_id)
    everybody = site.processes()
    for parent in site.parents:
        os.killpg(parent.pid, signal.SIGINT)
    for parent in site.parents:
        parent.wait(PATIENCE)
    until(lambda: gone(everybody))
    assert (site.row(run_id).status, site.row(run_id).losses) == ("queued", 0)


@cluster_only
def test_runs_that_redis_forgets_are_announced_again(own_site, study, pumping_study, until, ends_once):
    site = own_site
    site.start_server()
    run_ids = [site.api.start(each) for each in (study, study, pumping_study)]
    assert site.api.get("/readyz").json()["warnings"][0].startswith("No worker is alive")
    site.redis.stop()
    site.redis.start()
    with site.redis.client() as redis:
        until(lambda: (redis.llen(FLOODS), redis.llen(STUDIES)) == (2, 1))
        site.start_workers()
        for run_id in run_ids:
            assert ends_once(site, run_id)["attempt"] == 1
        until(lambda: (redis.llen(FLOODS), redis.llen(STUDIES)) == (0, 0))


@cluster_only
def test_a_run_is_accepted_and_solved_while_redis_is_down(site, study, until, ends_once):
    site.redis.stop()
    try:
        assert ends_once(site, site.api.start(study))["attempt"] == 1
        assert site.api.get("/readyz").json()["status"] == "degraded"
        assert "forebay_broker_up 0.0" in site.api.get("/metrics").text
    finally:
        site.redis.start()
    with site.redis.client() as redis:
        until(lambda: redis.info("clients")["blocked_clients"] == 2)  # Both workers listen again.
    assert site.api.get("/readyz").json() == {"status": "ok", "warnings": []}


@cluster_only
def test_a_run_is_accepted_while_redis_hangs(site, study, ends_once):
    site.redis.process.send_signal(signal.SIGSTOP)
    try:
        run_id = site.api.start(study)
    finally:
        site.redis.process.send_signal(signal.SIGCONT)
    ends_once(site, run_id)


def test_a_message_that_comes_again_solves_nothing_again(tmp_path, slow_study, until, ends_once):
    with Site("cluster", tmp_path, FOREBAY_LOG_LEVEL="debug") as site:
        broker, run_id = Broker(site.redis.url), site.start().api.start(slow_study)
        site.worker_of(run_id)
        broker.announce(run_id, "flood")
        run = ends_once(site, run_id)
        for each in run_id, 999_999:
            broker.announce(each, "flood")
        until(lambda: "run=999999 announced" in site.log and site.log.count(f"run={run_id} announced") >= 3)
        assert site.api.run(run_id) == run
        assert site.log.count("started") == 1


@cluster_only
def test_a_plan_outlives_a_restart_of_the_database(site, study, slow_study, until, ends_once):
    body, run_id = site.api.store(study), site.api.start(slow_study)
    until(lambda: site.api.run(run_id)["best"])
    site.postgres.stop()
    try:
        refusal = site.api.post("/runs", json=body)
        assert (refusal.status_code, refusal.headers["Retry-After"]) == (503, "2")
        assert [site.api.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
        page = httpx.get(site.server.url, headers={"Accept": "text/html"}, trust_env=False)
        assert (page.status_code, "The database is out of reach" in page.text) == (503, True)
        until(lambda: f"run={run_id} The database is out of reach" in site.log)  # The plan is ready, and waits.
    finally:
        site.postgres.start()
    assert ends_once(site, run_id)["attempt"] == 1
    ends_once(site, site.api.create("/runs", body))
