"""One attempt at a run: solve it while holding its lease, and record the outcome."""

import logging
import os
import threading

from sqlalchemy.exc import OperationalError

from forebay.errors import InputError
from forebay.search.watch import Progress
from forebay.service import runs
from forebay.service.rows import find
from forebay.store import queue
from forebay.store.database import Database
from forebay.store.tables import RunRow

HEARTBEAT_SECONDS = 0.25
GRACE_SECONDS = 2.0

log = logging.getLogger(__name__)


class LostError(Exception):
    """The run was cancelled, or handed to another worker."""


def attempt(database: Database, held: queue.Claim) -> None:
    try:
        with Heartbeat(database, held) as heartbeat:
            with database.reading() as session:
                study = runs.study_of(find(session, RunRow, held.run_id))
            result = study.solve(heartbeat.note)
            document = result.model_dump(mode="json")
    except LostError:
        return
    except InputError as error:
        queue.finish(database, held, status="failed", error=str(error))
    except Exception as error:
        log.exception("Run %d failed", held.run_id)
        queue.finish(database, held, status="failed", error=f"Forebay met a fault of its own: {error}")
    else:
        outcome = {"feasible": result.feasible, "alarm": result.alarm, "summary": result.summary, "result": document}
        queue.finish(database, held, status="succeeded", progress=1.0, best=result.objective, **outcome)


class Heartbeat:
    """A thread that renews the lease and passes on the progress, however long the solver stays in native code."""

    def __init__(self, database: Database, held: queue.Claim) -> None:
        self._database, self._held = database, held
        self._progress = Progress("Starting", 0.0)
        self._done, self._lost = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._beat, daemon=True)

    def __enter__(self) -> "Heartbeat":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    def note(self, progress: Progress) -> None:
        if self._lost.is_set():
            raise LostError
        self._progress = progress

    def _beat(self) -> None:
        while not self._done.wait(HEARTBEAT_SECONDS):
            now = self._progress
            try:
                if queue.renew(self._database, self._held, stage=now.stage, progress=now.fraction, best=now.best):
                    continue
            except OperationalError:
                log.warning("Run %d: the database is out of reach", self._held.run_id)
                continue
            self._lost.set()
            if not self._done.wait(GRACE_SECONDS):
                os._exit(0)  # Native code can't be interrupted. The pool starts another worker.
