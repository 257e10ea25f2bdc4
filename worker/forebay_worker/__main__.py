"""An embedded worker: polls the `runs` table, and exits when its standard input closes, as it does with its parent."""

import os
import sys
import threading
import time

from forebay.config import Config
from forebay.store import queue
from forebay.store.database import Database
from forebay.studies.kinds import KINDS, kind_named
from forebay_worker.attempt import attempt

POLL_SECONDS = 0.05


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def main() -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    database = Database(Config().url)
    for name in KINDS:
        kind_named(name)  # The first run should not wait for imports.
    while True:
        if held := queue.claim(database):
            attempt(database, held)
        else:
            time.sleep(POLL_SECONDS)


if __name__ == "__main__":
    main()
