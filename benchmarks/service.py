"""What the benchmarks of the service share: a whole site in each mode, and a small study with a known answer."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tests.servers import until
from tests.sites import Site

MODES = ("embedded", "cluster")
WORKERS = 2


def small_study(peak: float = 300) -> dict[str, Any]:
    """The lake holds 200 m³/s of the flood for its two hours, which leaves this peak."""
    lake = {"id": "lake", "min_storage": 1, "max_storage": 2.44, "max_release": 10_000}
    times = [f"2025-07-01T0{hour}:00Z" for hour in range(6)]
    return {
        "kind": "flood",
        "system": {"name": "Valley", "reservoirs": [lake]},
        "forecast": {"values": "period_mean", "times": times, "flows": {"lake": [100, 100, 500, 500, 100, 100]}},
        "settings": {"initial_storage": {"lake": 1}, "forecast_scale": (peak + 200) / 500},
    }


@contextmanager
def started(mode: str, *arguments: str) -> Iterator[Site]:
    """With the default workers, all alive, and a database that waits for the disk."""
    with TemporaryDirectory() as folder, Site(mode, Path(folder), durable=True, FOREBAY_WORKERS=str(WORKERS)) as site:
        site.start(*arguments, *["--processes", "2"] * (mode == "cluster"))
        until(lambda: len(site.api.get("/queue").json()["workers"]) == WORKERS + 1)
        yield site
