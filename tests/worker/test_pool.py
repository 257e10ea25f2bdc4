import subprocess
import sys

import pytest

from forebay.service import runs
from forebay.store.tables import RunRow, now
from forebay_worker.pool import Pool

PARENT = """
import sys
from forebay.store.database import Database
from forebay_worker.pool import Pool

with Pool(Database(sys.argv[1]), 1):
    sys.stdin.read()
"""


@pytest.fixture
def pool(database):
    with Pool(database, 1) as pool:
        yield pool


def test_a_killed_worker_is_replaced_and_its_run_is_taken_up_again(
    pool, database, enqueue, stored_run, until, endless_study
):
    run_id, killed = enqueue(endless_study), pool.workers[0]
    until(lambda: stored_run(run_id).status == "running")
    killed.kill()
    until(lambda: pool.workers[0] is not killed)
    with database.writing() as session:
        session.get(RunRow, run_id).lease_until = now()
    until(lambda: stored_run(run_id).attempt == 2)
    assert stored_run(run_id).status == "running"


def test_workers_exit_with_the_pool(database):
    with Pool(database, 2) as pool:
        assert [worker.poll() for worker in pool.workers] == [None, None]
    assert None not in [worker.poll() for worker in pool.workers]


def test_a_busy_worker_exits_when_its_parent_is_killed(database, enqueue, stored_run, until, endless_study):
    run_id = enqueue(endless_study)
    parent = subprocess.Popen(
        [sys.executable, "-c", PARENT, database.url], stdin=subprocess.PIPE, stderr=subprocess.PIPE
    )
    try:
        until(lambda: stored_run(run_id).status == "running")
    finally:
        parent.kill()
    # The worker writes to the same pipe, so that ends only when the worker has gone too.
    assert parent.communicate(timeout=120) == (None, b"")


def test_cancelling_a_search_frees_its_worker(pool, database, enqueue, stored_run, until, study, endless_study):
    endless, waiting = enqueue(endless_study), enqueue(study)
    until(lambda: stored_run(endless).best)
    assert stored_run(waiting).status == "queued"
    with database.writing() as session:
        runs.cancel(session, endless)
    until(lambda: stored_run(waiting).finished_at)
    assert (stored_run(endless).status, stored_run(waiting).status) == ("cancelled", "succeeded")
