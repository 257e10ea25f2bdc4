"""Holds a replayed plan to its limits, and names each that it passes."""

from collections.abc import Iterator

import numpy as np

from forebay.arrays import Floats
from forebay.phrases import clock
from forebay.studies.common import Violation
from forebay.studies.flood.problem import FloodProblem
from forebay.studies.flood.simulator import Replay
from forebay.studies.flood.system import Reservoir

# Less than this is the solver's rounding.
TOLERANCE = {"m³/s": 1e-3, "hm³": 1e-4}

SAYINGS = {
    "min_storage": ("hm³", "falls {} under its least storage"),
    "max_storage": ("hm³", "passes its top by {}"),
    "max_final_storage": ("hm³", "ends {} above the most that it may end with"),
    "min_release": ("m³/s", "releases {} less than its least release"),
    "max_release": ("m³/s", "is asked for {} more than its greatest release"),
    "outlet": ("m³/s", "is asked for {} more than its outlets pass"),
    "outage": ("m³/s", "is asked for {} more than it can release during an outage"),
    "fixed_order": ("m³/s", "misses a fixed order by {}"),
    "max_rise": ("m³/s", "raises its release by {} more than its ramp limit"),
    "max_fall": ("m³/s", "cuts its release by {} more than its ramp limit"),
    "safe_flow": ("m³/s", "gets {} more than its safe flow"),
}


def violations(problem: FloodProblem, plan: Replay) -> list[Violation]:
    return [
        violation
        for name, dam in problem.dams.items()
        for limit, excess in excesses(problem, dam, plan).items()
        for violation in _worst(problem, name, limit, excess)
    ]


def flooding(problem: FloodProblem, plan: Replay) -> list[Violation]:
    return [
        violation
        for point in problem.system.points
        for violation in _worst(problem, point.id, "safe_flow", plan.inflow[point.id] - point.safe_flow)
    ]


def excesses(problem: FloodProblem, dam: Reservoir, plan: Replay) -> dict[str, Floats]:
    """By how much each limit is passed at each step or edge; negative where there is room."""
    release, storage = plan.release[dam.id], plan.storage[dam.id]
    change = np.diff(release, prepend=problem.settings.initial_release.get(dam.id, release[0]))
    most_rise, most_fall = dam.ramps(problem.hours)
    ceiling = np.full(len(storage), np.inf)
    ceiling[-1] = problem.settings.max_final_storage.get(dam.id, np.inf)
    capacity, most = dam.capacity(storage), problem.most[dam.id]
    return {
        "max_storage": storage - dam.max_storage,
        "min_storage": dam.min_storage - storage,
        "max_final_storage": storage - ceiling,
        "min_release": dam.min_release - release,
        "max_release": release - dam.max_release,
        "outlet": np.where(capacity < dam.max_release, release - capacity, -np.inf),
        "outage": np.where(most < dam.max_release, release - most, -np.inf),
        "fixed_order": np.nan_to_num(np.abs(release - problem.fixed.get(dam.id, release))),
        "max_rise": change - most_rise,
        "max_fall": -change - most_fall,
    }


def _worst(problem: FloodProblem, name: str, limit: str, excess: Floats) -> Iterator[Violation]:
    unit, saying = SAYINGS[limit]
    broken = np.flatnonzero(excess > TOLERANCE[unit])
    if not len(broken):
        return
    amount, times = float(excess.max()), problem.times
    worst = times[first_near(excess, amount)]
    by = saying.format(problem.measures.like(unit).told(amount))
    yield Violation(
        limit=limit,
        place=name,
        start=times[broken[0]],
        end=times[broken[-1] + (len(excess) == problem.steps)],
        time=worst,
        amount=amount,
        unit=unit,
        message=f"{problem.places[name].label} {by} on {clock(worst, problem.system.timezone)}.",
    )


def first_near(values: Floats, highest: float) -> int:
    """Where a series first reaches its highest value: on a plateau, rounding must not choose."""
    return int(np.argmax(values >= highest - 1e-5 * abs(highest)))
