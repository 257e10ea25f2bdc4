"""The embedded workers: processes that the server starts, replaces when they die, and sweeps up after."""

import logging
import os
import subprocess
import sys
import threading

from sqlalchemy.exc import OperationalError

from forebay.store import queue
from forebay.store.database import Database

ROUND_SECONDS = 0.5

log = logging.getLogger(__name__)


class Pool:
    def __init__(self, database: Database, size: int) -> None:
        self._database, self._size = database, size
        self.workers: list[subprocess.Popen[bytes]] = []
        self._stopping = threading.Event()
        self._supervisor = threading.Thread(target=self._supervise, daemon=True)

    def __enter__(self) -> "Pool":
        self.workers = [self._spawn() for _ in range(self._size)]
        self._supervisor.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._supervisor.join()
        for worker in self.workers:
            worker.kill()  # A run that it held is taken up again when the lease lapses.
            worker.communicate()

    def _spawn(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "forebay_worker"],
            stdin=subprocess.PIPE,
            env=os.environ | {"FOREBAY_DATABASE_URL": self._database.url},
            start_new_session=True,  # Ctrl-C is for the server.
        )

    def _supervise(self) -> None:
        while not self._stopping.wait(ROUND_SECONDS):
            for index, worker in enumerate(self.workers):
                if worker.poll() is not None:
                    worker.communicate()
                    self.workers[index] = self._spawn()
            try:
                queue.sweep(self._database)
            except OperationalError:
                log.warning("The database is out of reach")
