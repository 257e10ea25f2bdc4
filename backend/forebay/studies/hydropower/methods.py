"""From a problem to its result, by the method that the settings name."""

from dataclasses import replace

import numpy as np

from forebay.search.stages import stage
from forebay.search.watch import Watch
from forebay.studies.hydropower.bound import highest_gain
from forebay.studies.hydropower.climbing import climb, foothold, water_values
from forebay.studies.hydropower.outcome import outcome
from forebay.studies.hydropower.problem import HydropowerProblem, Load
from forebay.studies.hydropower.relief import attainable
from forebay.studies.hydropower.result import HydropowerResult
from forebay.studies.hydropower.simulator import Plan

NEAR_ENOUGH = 1e-3  # of the gain: with a bound this near, annealing has nothing to find


def solve(problem: HydropowerProblem, watch: Watch) -> HydropowerResult:
    eased, outflow = attainable(problem)
    plan, feasible = Plan.of(eased, outflow), eased is problem
    if problem.settings.method == "annealing":
        from forebay.studies.hydropower.annealing import anneal

        with stage(watch, 0.0, 0.95, time_share=0.9) as own:
            plan = anneal(eased, plan, own)
        bound = highest_gain(problem, plan.water, watch) if feasible else None
    else:
        plan, bound = _auto(eased, plan, watch, feasible)
    if feasible:
        plan = replace(plan, water_value=water_values(problem, plan, watch))
    return outcome(problem, plan, bound, watch.cut_short)


def _auto(problem: HydropowerProblem, plan: Plan, watch: Watch, feasible: bool) -> tuple[Plan, float | None]:
    """Linear programs climb to a local optimum. Where there may be many, annealing looks for a higher one."""
    rugged = _is_rugged(problem)
    with stage(watch, 0.0, 0.2 if rugged else 0.9, time_share=0.8) as own:
        plan = climb(problem, foothold(problem, plan, own), own)
    bound = highest_gain(problem, plan.water, watch) if feasible else None
    if rugged and (bound is None or bound - plan.gain > NEAR_ENOUGH * abs(plan.gain) + 1e-6):
        from forebay.studies.hydropower.annealing import WARM, anneal

        with stage(watch, 0.2, 0.9, time_share=0.8) as own:
            annealed = anneal(problem, plan, own, WARM)
        with stage(watch, 0.9, 1.0) as own:
            plan = plan if annealed is plan else climb(problem, annealed, own)
    return plan, bound


def _is_rugged(problem: HydropowerProblem) -> bool:
    """Whether some output rises faster with more flow, or the make-up cost slower with more unmet demand."""
    slopes = [np.diff(own.outputs) / np.diff(own.flows) for own in problem.turbines if own.has_curve]
    if isinstance(load := problem.goal, Load):
        slopes.append(-np.diff(load.make_up_cost(np.linspace(0, max(load.demand.max(), 0.0), 257))))
    return any((own - np.minimum.accumulate(own)).max() > 1e-3 * np.abs(own).max() for own in slopes)
