"""What a result says in words: the answer, how sure it is, and what to beware of."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

import numpy as np

from forebay.phrases import clock, figure
from forebay.series.clocks import moment
from forebay.studies.common import Violation
from forebay.studies.flood import nonlinear
from forebay.studies.flood.limits import TOLERANCE
from forebay.studies.flood.plan import HOPELESS, UNPROVED
from forebay.studies.flood.problem import FloodProblem
from forebay.studies.flood.result import Order
from forebay.studies.flood.simulator import Replay, peak_after_the_end


def where(problem: FloodProblem) -> str:
    return f"{'below' if problem.last in problem.dams else 'at'} {problem.places[problem.last].label}"


def summary(
    problem: FloodProblem,
    peaks: tuple[float, float],
    alarms: Sequence[Violation],
    orders: Mapping[str, Sequence[Order]],
    what: str = "Peak",
) -> str:
    """`peaks` are those with the plan and with no reservoirs."""
    flow = problem.measures.flow
    answer = f"{what} {where(problem)} {flow.told(peaks[0])} instead of {flow.figure(peaks[1])}"
    before = problem.settings.initial_release
    moves = [
        (order.time, name, order.words(flow))
        for name, own in orders.items()
        for order in own
        if order is not own[0] or abs(order.release - before.get(name, np.inf)) > TOLERANCE["m³/s"]
    ]
    if moves:
        time, name, release = min(moves)
        dam = f"{problem.dams[name].label} to " if len(orders) > 1 else ""
        answer += f"; next order: {dam}{release} {_when(problem, time)}."
    else:
        answer += "; the gates stay as they are."
    return f"{alarms[0].message} {answer}" if alarms else answer


def _when(problem: FloodProblem, time: datetime) -> str:
    """The plan's first step may have begun before the state was read."""
    given, zone = problem.settings.state_time, problem.system.timezone
    overdue = given is not None and time < moment(given, zone, "settings.state_time") < problem.times[1]
    return "at once" if overdue else f"on {clock(time, zone)}"


def proof(problem: FloodProblem, value: float, bound: float, feasible: bool, what: str = "peak") -> str:
    settings = problem.settings
    limits = "the limits and the fixed orders" if problem.fixed else "the limits"
    if bound == UNPROVED:
        if settings.method == "manual":
            return "Replayed as ordered. No bound is proved."
        why = "some members had no say" if nonlinear.is_linear(problem) else "this river is not linear"
        return f"The best plan found. No bound is proved, since {why}."
    if bound == HOPELESS:
        exact = (
            settings.method == "auto" and settings.orders is None and what == "peak" and nonlinear.is_linear(problem)
        )
        this = "This one passes them by least." if exact else "This is the least bad found."
        return f"No plan keeps {limits}. {this if settings.method != 'manual' else ''}".strip()
    if not feasible:
        but = (
            "this is not one" if settings.method == "manual" else "none was found with this method and number of orders"
        )
        return f"A plan that keeps {limits} exists, but {but}."
    if value - bound <= 1e-4 * abs(value) + TOLERANCE["m³/s"]:
        return f"Proved best: no plan that keeps {limits} has a lower {what}."
    share, least = figure(100 * (value - bound) / abs(value)), problem.measures.flow.told(bound)
    if least == problem.measures.flow.told(value):
        return f"Within {share}% of the best plan that keeps {limits}."
    return f"Within {share}% of the best: no plan that keeps {limits} gets its {what} under {least}."


def remarks(problem: FloodProblem, played: Replay) -> Iterator[str]:
    flow, volume = problem.measures.flow, problem.measures.volume
    yield from nonlinear.doubts(problem, played)
    for name, target in problem.settings.target_storage.items():
        dam, final = problem.dams[name], played.storage[name][-1]
        if abs(final - target) > 0.01 * dam.max_storage:
            why = ": the peak came before the target" if problem.settings.method == "auto" else ""
            yield f"{dam.label} ends at {volume.told(final)}, not {volume.figure(target)}{why}."
    later = peak_after_the_end(problem, played)
    if later > 1.01 * played.peak + TOLERANCE["m³/s"]:
        yield f"If the last releases are held, the flow reaches {flow.told(later)} after the forecast ends."
