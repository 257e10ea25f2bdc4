"""The hindcast's line in the table of kinds."""

from dataclasses import replace
from typing import Any

from forebay.series.zones import zone
from forebay.studies.flood import kind as flood
from forebay.studies.flood.system import FloodSystem
from forebay.studies.hindcast.event import event_from
from forebay.studies.hindcast.result import HindcastResult
from forebay.studies.hindcast.schedule import schedule
from forebay.studies.hindcast.walk import walk


def tables(system: FloodSystem, result: HindcastResult) -> dict[str, list[list[Any]]]:
    """The flood's tables, after a row for each forecast."""
    heading = ["time", "forecast", "foreseen peak (m3/s)"]
    heading += [f"{name} {what}" for name in result.release for what in ("storage (hm3)", "release (m3/s)")]
    rows: list[list[Any]] = [
        [
            cycle.start.astimezone(zone(system.timezone)),
            cycle.forecast,
            round(cycle.foreseen_peak, 3),
            *(round(own[name], 3) for name in result.release for own in (cycle.storage, cycle.release)),
        ]
        for cycle in result.cycles
    ]
    return {"cycles": [heading, *rows]} | flood.KIND.tables(system, result)


KIND = replace(flood.KIND, result=HindcastResult, read_forecast=event_from, prepare=schedule, solve=walk, tables=tables)
