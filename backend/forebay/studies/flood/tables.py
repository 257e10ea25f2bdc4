"""A flood result as rows, for CSV files."""

from itertools import zip_longest
from typing import Any

from forebay.series.zones import zone
from forebay.studies.flood.result import FloodResult
from forebay.studies.flood.system import FloodSystem


def tables(system: FloodSystem, result: FloodResult) -> dict[str, list[list[Any]]]:
    """`plan` has a row for each edge: the storage at that time, and the mean flows of the step that follows."""
    local = zone(system.timezone)
    columns: dict[str, list[Any]] = {"time": [time.astimezone(local) for time in result.times]}
    for name in system.places:
        if name in result.release:
            columns[f"{name} inflow (m3/s)"] = result.inflow[name]
            columns[f"{name} release (m3/s)"] = result.release[name]
            columns[f"{name} storage (hm3)"] = result.storage[name]
        else:
            columns[f"{name} flow (m3/s)"] = result.flow[name]
        columns[f"{name} without reservoirs (m3/s)"] = result.natural_flow[name]
    orders = sorted(
        [order.time, name, order.release, order.reached, order.storage, order.level]
        for name, own in result.orders.items()
        for order in own
    )
    return {
        "plan": [list(columns), *map(list, zip_longest(*columns.values()))],
        "orders": [
            ["time", "reservoir", "release (m3/s)", "reached", "storage (hm3)", "level (m)"],
            *(
                [time.astimezone(local), name, flow, reached.astimezone(local), *rest]
                for time, name, flow, reached, *rest in orders
            ),
        ],
    }
