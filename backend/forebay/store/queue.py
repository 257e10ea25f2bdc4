"""The `runs` table as a queue. A worker holds a run by a lease, and writes only while the attempt is its own."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from sqlalchemy import select, update

from forebay.store.database import Database
from forebay.store.tables import RunRow, now

LEASE = timedelta(seconds=15)
MOST_ATTEMPTS = 3


@dataclass(frozen=True)
class Claim:
    run_id: int
    attempt: int


def claim(database: Database) -> Claim | None:
    """Take the oldest queued run."""
    oldest = select(RunRow).where(RunRow.status == "queued").order_by(RunRow.id).limit(1)
    with database.reading() as session:  # An idle worker must not hold up writers.
        if session.scalar(oldest.with_only_columns(RunRow.id)) is None:
            return None
    with database.writing() as session:
        run = session.scalar(oldest.with_for_update(of=RunRow, skip_locked=True))
        if run is None:
            return None
        run.status, run.attempt, run.started_at, run.lease_until = "running", run.attempt + 1, now(), now() + LEASE
        return Claim(run.id, run.attempt)


def renew(database: Database, held: Claim, **columns: Any) -> bool:
    """Extend the lease and write the columns. False if the run was cancelled, or handed to another worker."""
    own = (RunRow.id == held.run_id) & (RunRow.attempt == held.attempt) & (RunRow.status == "running")
    with database.writing() as session:
        change = update(RunRow).where(own).values({"lease_until": now() + LEASE} | columns).returning(RunRow.id)
        return session.scalar(change) is not None


def finish(database: Database, held: Claim, **columns: Any) -> bool:
    return renew(database, held, lease_until=None, finished_at=now(), stage=None, **columns)


def sweep(database: Database) -> None:
    """Queue again the runs whose worker has gone silent."""
    lapsed = select(RunRow).where(RunRow.status == "running", RunRow.lease_until < now())
    with database.reading() as session:
        if session.scalar(lapsed.with_only_columns(RunRow.id).limit(1)) is None:
            return
    with database.writing() as session:
        for run in session.scalars(lapsed.with_for_update(of=RunRow)):
            run.status, run.lease_until, run.stage, run.progress, run.best = "queued", None, None, 0.0, None
            if run.attempt >= MOST_ATTEMPTS:
                run.status, run.finished_at = "failed", now()
                run.error = f"The worker stopped without an answer {MOST_ATTEMPTS} times. It may be short of memory."
