from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import update

from forebay.service import runs
from forebay.store import queue
from forebay.store.queue import Claim
from forebay.store.tables import RunRow, now


@pytest.fixture
def lapse(database):
    """Lets every lease run out."""

    def lapse():
        with database.writing() as session:
            session.execute(update(RunRow).values(lease_until=now() - timedelta(seconds=1)))

    return lapse


def test_runs_are_claimed_oldest_first_and_once(database, enqueue, stored_run, study):
    first, second = enqueue(study), enqueue(study)
    assert [queue.claim(database) for _ in range(3)] == [Claim(first, 1), Claim(second, 1), None]
    assert stored_run(first).status == "running"


def test_two_threads_never_claim_one_run(database, enqueue, study):
    queued = [enqueue(study) for _ in range(40)]
    with ThreadPoolExecutor(4) as threads:
        shares = threads.map(lambda _: list(iter(lambda: queue.claim(database), None)), range(4))
    assert sorted(held.run_id for share in shares for held in share) == queued


def test_a_renewed_lease_keeps_the_run_and_tells_its_progress(database, enqueue, stored_run, lapse, study):
    run_id, held = enqueue(study), queue.claim(database)
    lapse()
    assert queue.renew(database, held, stage="Searching", progress=0.5, best=310.0)
    queue.sweep(database)
    run = stored_run(run_id)
    assert (run.status, run.stage, run.progress, run.best) == ("running", "Searching", 0.5, 310.0)


def test_a_finished_run_is_neither_renewed_nor_swept(database, enqueue, stored_run, lapse, study):
    run_id, held = enqueue(study), queue.claim(database)
    assert queue.finish(database, held, status="succeeded", summary="Done")
    assert not queue.renew(database, held, summary="Late")
    lapse()
    queue.sweep(database)
    run = stored_run(run_id)
    assert (run.status, run.summary) == ("succeeded", "Done")
    assert run.finished_at is not None


def test_a_lapsed_run_is_queued_again_without_its_progress(database, enqueue, stored_run, lapse, study):
    run_id = enqueue(study)
    queue.renew(database, queue.claim(database), stage="Searching", progress=0.5, best=310.0)
    lapse()
    queue.sweep(database)
    run = stored_run(run_id)
    assert (run.status, run.stage, run.progress, run.best) == ("queued", None, 0, None)


def test_a_worker_that_lost_its_run_can_not_write_to_it(database, enqueue, stored_run, lapse, study):
    run_id, lost = enqueue(study), queue.claim(database)
    lapse()
    queue.sweep(database)
    assert queue.claim(database) == Claim(run_id, 2)
    assert not queue.finish(database, lost, status="failed")
    assert stored_run(run_id).status == "running"


def test_a_run_fails_after_three_attempts(database, enqueue, stored_run, lapse, study):
    run_id = enqueue(study)
    for attempt in 1, 2, 3:
        assert queue.claim(database) == Claim(run_id, attempt)
        lapse()
        queue.sweep(database)
    assert queue.claim(database) is None
    assert stored_run(run_id).status == "failed"
    assert "3 times" in stored_run(run_id).error


def test_a_cancelled_run_is_neither_claimed_nor_finished(database, enqueue, stored_run, study):
    running, queued, held = enqueue(study), enqueue(study), queue.claim(database)
    with database.writing() as session:
        runs.cancel(session, running)
        runs.cancel(session, queued)
    assert queue.claim(database) is None
    assert not queue.finish(database, held, status="succeeded")
    assert stored_run(running).status == "cancelled"
