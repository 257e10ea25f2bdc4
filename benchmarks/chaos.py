"""Runs from many clients while workers are killed at random, beside the same runs in peace.

Each run has an answer of its own, so a result that went to the wrong run shows too.
"""

import re
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from random import Random
from typing import Any

import psutil

from benchmarks.service import MODES, small_study, started
from benchmarks.table import BenchmarkError, Row, check_answer
from tests.sites import Api, Site

RUNS, CLIENTS = 500, 20
BETWEEN_KILLS = 1.5  # seconds, on average


def measure() -> Iterator[Row]:
    for mode in MODES:
        with started(mode) as site:
            began = time.perf_counter()
            _submit_all(site)
            peace = time.perf_counter() - began

            done, began = threading.Event(), time.perf_counter()
            with ThreadPoolExecutor(1) as thread:
                kills = thread.submit(_kill_until, site, done)
                try:
                    runs = _submit_all(site)
                finally:
                    done.set()
            seconds = time.perf_counter() - began

            recorded = Counter(map(int, re.findall(r"run=(\d+) succeeded", site.log)))
            lost = sum(run["status"] != "succeeded" for run in runs)
            doubled = sum(recorded[run["id"]] > 1 or site.api.run(run["id"]) != run for run in runs)
            doubled += site.api.get("/runs").json()["items"][0]["id"] - 2 * RUNS
            again = sum(run["attempt"] > 1 for run in runs)
            what = f"{RUNS} runs, {mode}, {kills.result()} workers killed, {again} runs begun again"
            figures = f"{lost} lost, {doubled} doubled, {seconds:.1f} s"
            yield Row(what, figures, f"{peace:.1f} s (no kills)", seconds / peace, "none", lost == doubled == 0)


def _submit_all(site: Site) -> list[dict[str, Any]]:
    ids = site.api.store(small_study())

    def client(first: int) -> list[dict[str, Any]]:
        with Api(site.server.url) as api:
            peaks = range(300 + first, 300 + RUNS, CLIENTS)
            run_ids = [api.create("/runs", ids | {"settings": small_study(peak)["settings"]}) for peak in peaks]
            return [_ended(api, run_id, peak) for run_id, peak in zip(run_ids, peaks, strict=True)]

    with ThreadPoolExecutor(CLIENTS) as clients:
        return [run for own in clients.map(client, range(CLIENTS)) for run in own]


def _ended(api: Api, run_id: int, peak: float) -> dict[str, Any]:
    deadline = time.monotonic() + 600
    while not (run := api.run(run_id))["finished_at"]:
        if time.monotonic() > deadline:
            raise BenchmarkError(f"Run {run_id} is still {run['status']}.")
        time.sleep(0.5)
    if run["status"] == "succeeded":
        check_answer(f"The peak of run {run_id}", run["best"], peak, 1e-5)
    return run


def _kill_until(site: Site, done: threading.Event) -> int:
    """Only workers that have started, since killing one that has not shows nothing."""
    random, kills = Random(0), 0
    while not done.wait(random.uniform(0, 2 * BETWEEN_KILLS)):
        processes, alive = site.workers(), site.api.get("/queue").json()["workers"]
        if names := [worker["name"] for worker in alive if worker["name"] in processes]:
            with suppress(psutil.NoSuchProcess):
                processes[random.choice(names)].kill()
                kills += 1
    return kills
