"""The flood problem as plain arrays, which is what a kernel can take."""

from typing import NamedTuple, get_args

import numpy as np

from forebay.arrays import Floats
from forebay.river.tables import columns
from forebay.studies.flood.problem import FloodProblem
from forebay.studies.flood.settings import Control, Weights
from forebay.studies.flood.system import Point, Reservoir

RP, RPV, TD_RP, TD_RPV, BASIC_RULE = range(len(get_args(Control)))

# One record for each place, upstream first. NaN stands for "not given".
PLACE = np.dtype(
    [
        ("is_dam", np.bool_),
        *((name, np.int64) for name in ("to", "lag", "parts", "outlet_start", "outlet_end")),
        *((name, np.float64) for name in ("now", "before", "carried", "safe_flow", "rise", "fall")),
        *((name, np.float64) for name in ("min_storage", "max_storage", "min_release", "max_release")),
        *((name, np.float64) for name in ("initial_storage", "initial_release", "target", "ceiling")),
    ],
    align=True,
)


class Prices(NamedTuple):
    peak: float
    final_storage: float
    min_storage: float
    max_storage: float
    min_release: float
    max_release: float


class Packed(NamedTuple):
    places: np.ndarray[tuple[int], np.dtype[np.void]]
    last: int
    volume: float
    control: int
    orders: int
    prices: Prices
    outlet_storage: Floats  # every outlet table, end to end
    outlet_release: Floats
    local: Floats  # [place, step]: local inflow, and what was under way to the place at the start
    # What an evaluation leaves behind.
    inflow: Floats  # [place, step]
    outflow: Floats  # [place, step]
    storage: Floats  # [edge], of one dam at a time
    routed: Floats  # [step], of one reach at a time
    edges: Floats  # [orders + 1]: the steps at which one dam's orders start


def pack(problem: FloodProblem, control: Control, orders: int) -> Packed:
    names, settings, steps = list(problem.places), problem.settings, problem.steps
    places, local = np.zeros(len(names), PLACE), np.array([problem.inflow[name] for name in names])
    outlets: list[tuple[float, float]] = []
    for record, (name, place) in zip(places, problem.places.items(), strict=True):
        reach = problem.reaches[name]
        record["to"] = names.index(place.to) if place.to else -1
        record["lag"], record["parts"] = reach.lag, reach.parts
        record["now"], record["before"], record["carried"] = reach.weights
        record["safe_flow"] = place.safe_flow if isinstance(place, Point) else np.inf
        if place.to:
            local[record["to"]] += reach.route(np.zeros(steps), problem.past[name])
        if isinstance(place, Reservoir):
            record["is_dam"] = True
            for limit in "min_storage", "max_storage", "min_release", "max_release":
                record[limit] = getattr(place, limit)
            record["rise"], record["fall"] = place.ramps(problem.hours)
            record["initial_storage"] = settings.initial_storage[name]
            record["initial_release"] = settings.initial_release.get(name, np.nan)
            record["target"] = settings.target_storage.get(name, np.nan)
            record["ceiling"] = settings.max_final_storage.get(name, place.max_storage)
            record["outlet_start"] = len(outlets)
            outlets += place.outlet or ()
            record["outlet_end"] = len(outlets)
    outlet_storage, outlet_release = columns(tuple(outlets) or ((0.0, 0.0),))
    return Packed(
        places=places,
        last=names.index(problem.last),
        volume=problem.volume,
        control=get_args(Control).index(control),
        orders=orders,
        prices=Prices(*(float(getattr(settings.weights, name)) for name in Weights.model_fields)),
        outlet_storage=outlet_storage,
        outlet_release=outlet_release,
        local=local,
        inflow=local.copy(),
        outflow=np.zeros_like(local),
        storage=np.zeros(steps + 1),
        routed=np.zeros(steps),
        edges=np.zeros(orders + 1),
    )
