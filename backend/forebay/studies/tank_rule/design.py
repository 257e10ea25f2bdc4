"""The running cost against a tank's elevation. Each elevation gets a rule of its own, tried in closed loop."""

from dataclasses import replace

import numpy as np

from forebay.phrases import figure, money
from forebay.search.stages import stage
from forebay.search.watch import Watch
from forebay.studies.tank_rule.closed_loop import operation
from forebay.studies.tank_rule.preparation import design_range
from forebay.studies.tank_rule.problem import RuleProblem
from forebay.studies.tank_rule.result import Elevation, Elevations
from forebay.studies.tank_rule.trials import Trial, best_rule

EVENLY, CLOSER = 5, 6  # elevations over the whole range, and then on the wider side of the best


def elevations(problem: RuleProblem, as_built: Trial, work: float, watch: Watch) -> Elevations:
    (low, high), own = design_range(problem), round(problem.elevation, 2)
    tried, waiting = {own: _point(own, as_built)}, np.linspace(low, high, EVENLY).round(2).tolist()

    def best() -> Elevation | None:
        kept = [
            point for point in tried.values() if point.feasible and round(low, 2) <= point.elevation <= round(high, 2)
        ]
        return min(kept, key=lambda point: _paid(problem, point), default=None)

    for count in range(EVENLY + CLOSER):
        if not waiting and (centre := best()):
            under = max((each for each in tried if round(low, 2) <= each < centre.elevation), default=centre.elevation)
            over = min((each for each in tried if centre.elevation < each <= round(high, 2)), default=centre.elevation)
            wider = max(under, over, key=lambda each: abs(each - centre.elevation))
            waiting.append(round((centre.elevation + wider) / 2, 2))
        if not waiting or watch.expired():
            break
        if (elevation := waiting.pop(0)) not in tried:
            with stage(watch, count / (EVENLY + CLOSER), (count + 1) / (EVENLY + CLOSER)) as part:
                found = best_rule(
                    replace(problem, raised=elevation - problem.elevation), work / (EVENLY + CLOSER), part
                )
            tried[elevation] = _point(elevation, found)
    chosen, tank = best(), problem.outline.tanks[problem.designed].id
    return Elevations(
        tank=tank,
        own=own,
        best=chosen.elevation if chosen else None,
        tried=[tried[elevation] for elevation in sorted(tried)],
        summary=_summary(problem, tank, tried[own], chosen),
    )


def _point(elevation: float, trial: Trial) -> Elevation:
    means = operation(trial.runs)
    return Elevation(elevation=elevation, feasible=not trial.violations, cost=means.cost, energy=means.energy)


def _paid(problem: RuleProblem, point: Elevation) -> float:
    return point.cost if problem.network.priced else point.energy


def _summary(problem: RuleProblem, tank: str, own: Elevation, best: Elevation | None) -> str:
    low, high = design_range(problem)
    if best is None:
        return f"No rule was found that keeps the limits with tank {tank}'s floor from {low:g} to {high:g} m."
    if best is own:
        return f"Tank {tank} is best where it is, with its floor at {own.elevation:g} m."
    rise = best.elevation - own.elevation
    moved = f"{abs(rise):.4g} m {'higher' if rise > 0 else 'lower'}"
    said = f"Tank {tank} is best with its floor at {best.elevation:g} m, {moved}: "
    said += (
        f"a day then costs {money(best.cost)}"
        if problem.network.priced
        else f"a day then takes {figure(best.energy)} kWh"
    )
    if own.feasible and _paid(problem, own) > 0:
        change = _paid(problem, best) / _paid(problem, own) - 1
        said += f", {abs(change):.1%} {'less' if change <= 0 else 'more'}"
    return (
        said
        + "."
        + " That is an end of the range that was tried." * (best.elevation in (round(low, 2), round(high, 2)))
    )
