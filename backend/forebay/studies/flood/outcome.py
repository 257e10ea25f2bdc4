"""From a plan to its result: replay it, hold it to the limits, and say what came of it."""

from collections.abc import Iterator

import numpy as np

from forebay.phrases import clock, figure
from forebay.river.tables import lookup
from forebay.studies.common import Violation
from forebay.studies.flood import limits
from forebay.studies.flood.orders import orders_of, with_open_gates
from forebay.studies.flood.plan import HOPELESS, UNPROVED, Plan
from forebay.studies.flood.problem import FloodProblem, Series
from forebay.studies.flood.result import ByPlace, FloodResult, Order
from forebay.studies.flood.simulator import Replay, peak_after_the_end, replay, without_reservoirs
from forebay.version import VERSION

DECIMALS = 6


def outcome(problem: FloodProblem, plan: Plan, cut_short: bool) -> FloodResult:
    # The releases are rounded first, so that what is replayed is what is reported.
    played = replay(problem, {name: np.round(flow, DECIMALS) + 0.0 for name, flow in plan.release.items()})
    natural = without_reservoirs(problem)
    natural_peak = float(natural[problem.last].max())
    broken, flooding = limits.violations(problem, played), limits.flooding(problem, played)
    bound = None if broken or plan.bound in (HOPELESS, UNPROVED) else min(plan.bound, played.peak)
    orders = {name: _orders(problem, name, played) for name in problem.dams}
    return FloodResult(
        kind="flood",
        version=VERSION,
        method=problem.settings.method,
        seed=problem.settings.seed,
        feasible=not broken,
        violations=broken,
        warnings=[*problem.warnings, *_remarks(problem, played, cut_short)],
        cut_short=cut_short,
        summary=_summary(problem, played.peak, natural_peak, broken + flooding, orders),
        proof=_proof(problem, plan, played.peak, bound),
        peak=played.peak,
        peak_place=problem.last,
        peak_time=problem.times[limits.first_near(played.outflow[problem.last], played.peak)],
        natural_peak=natural_peak,
        bound=bound,
        gap=None if bound is None else (played.peak - bound) / max(abs(played.peak), 1e-3),
        flooding=flooding,
        orders=orders,
        times=problem.times,
        release=listed(played.release),
        storage=listed(played.storage),
        inflow=listed({name: played.inflow[name] for name in problem.dams}),
        flow=listed({point.id: played.inflow[point.id] for point in problem.system.points}),
        natural_flow=listed(natural),
        search=plan.search,
        basic_rule=plan.basic_rule,
    )


def listed(series: Series) -> ByPlace:
    return {name: np.round(values, DECIMALS).tolist() for name, values in series.items()}


def _orders(problem: FloodProblem, name: str, played: Replay) -> list[Order]:
    dam, release, storage = problem.dams[name], played.release[name], played.storage[name]
    return [
        Order(
            time=problem.times[order.step],
            release=order.release,
            fully_open=order.fully_open,
            reached=problem.times[order.reached],
            storage=round(storage[order.step], DECIMALS),
            level=round(float(lookup(dam.levels, storage[order.step])), 3) if dam.levels else None,
        )
        for order in with_open_gates(dam, orders_of(problem, name, release), release, storage)
    ]


def _summary(
    problem: FloodProblem, peak: float, natural_peak: float, alarms: list[Violation], orders: dict[str, list[Order]]
) -> str:
    last = problem.places[problem.last]
    where = f"{'below' if problem.last in problem.dams else 'at'} {last.label}"
    answer = f"Peak {where} {figure(peak)} m³/s instead of {figure(natural_peak)}"
    before = problem.settings.initial_release
    moves = [
        (order.time, name, order.release)
        for name, own in orders.items()
        for order in own
        if order is not own[0] or abs(order.release - before.get(name, np.inf)) > limits.TOLERANCE["m³/s"]
    ]
    if moves:
        time, name, release = min(moves)
        dam = f"{problem.dams[name].label} to " if len(orders) > 1 else ""
        answer += f"; next order: {dam}{figure(release)} m³/s on {clock(time, problem.system.timezone)}."
    else:
        answer += "; the gates stay as they are."
    return f"{alarms[0].message} {answer}" if alarms else answer


def _proof(problem: FloodProblem, plan: Plan, peak: float, bound: float | None) -> str:
    if plan.bound == UNPROVED:
        return "The best plan found. This river is not linear, so no bound can be proved."
    if plan.bound == HOPELESS:
        exact = problem.settings.method == "auto" and problem.settings.orders is None
        return "No plan keeps the limits. " + (
            "This one passes them by least." if exact else "This is the least bad found."
        )
    if bound is None:
        return "A plan that keeps the limits exists, but none was found with this method and number of orders."
    if peak - bound <= 1e-4 * abs(peak) + limits.TOLERANCE["m³/s"]:
        return "Proved best: no plan that keeps the limits has a lower peak."
    return f"Within {figure(100 * (peak - bound) / abs(peak))}% of the best: no plan gets under {figure(bound)} m³/s."


def _remarks(problem: FloodProblem, played: Replay, cut_short: bool) -> Iterator[str]:
    if cut_short:
        yield "The time limit cut the search short, so a better plan may exist, and another run may give another."
    for name, target in problem.settings.target_storage.items():
        dam, final = problem.dams[name], played.storage[name][-1]
        if abs(final - target) > 0.01 * dam.max_storage:
            yield f"{dam.label} ends at {figure(final)} hm³, not {figure(target)}: the peak came before the target."
    later = peak_after_the_end(problem, played)
    if later > 1.01 * played.peak + limits.TOLERANCE["m³/s"]:
        yield f"If the last releases are held, the flow reaches {figure(later)} m³/s after the forecast ends."
