"""Finds the rule, and makes the result of its weeks in EPANET."""

from collections.abc import Iterator

import numpy as np

from forebay.phrases import figure, money
from forebay.search.stages import stage
from forebay.search.watch import Progress, Watch
from forebay.studies.common import CUT_SHORT
from forebay.studies.pumping.result import DayViolation
from forebay.studies.tank_rule import baselines
from forebay.studies.tank_rule.closed_loop import operation
from forebay.studies.tank_rule.design import elevations
from forebay.studies.tank_rule.problem import SETTLING_DAYS, RuleProblem
from forebay.studies.tank_rule.result import Operation, Rule, RuleResult
from forebay.studies.tank_rule.trials import Trial, best_rule
from forebay.version import VERSION

FOR_THE_RULE, FOR_THE_SCHEDULE, FOR_THE_DESIGN = 0.4, 0.03, 0.55  # of the effort, at most
POOR_FIT = 1.0  # m
DIP = 0.01  # of the working depth: how far into the reserve a level may go unremarked


def solve(problem: RuleProblem, watch: Watch) -> RuleResult:
    watch.report("Opening the network", 0.0)
    settings, share = problem.settings, 0.15 if problem.settings.design else 1.0
    with stage(watch, 0.0, 0.7 * share) as part:
        trial = best_rule(problem, FOR_THE_RULE * problem.effort, part)
    ruled, broken = operation(trial.runs), trial.violations
    so_far = None if broken else problem.paid(ruled)

    def watching(doing: str, start: float, end: float) -> Watch:
        def listen(progress: Progress) -> None:
            watch.report(doing, start + (end - start) * progress.fraction, so_far)

        parts.append(Watch(watch.remaining, listen))
        return parts[-1]

    parts: list[Watch] = []
    own = baselines.own_controls(problem, watching("Trying the file's own controls", 0.7 * share, 0.75 * share))
    schedule = design = None
    if not broken and not watch.expired():
        part = watching("Making a schedule to compare with", 0.75 * share, share)
        schedule = baselines.open_loop(problem, trial.runs, FOR_THE_SCHEDULE * problem.effort, part)
    if settings.design:
        part = watching("Trying the tank at other elevations", share, 1.0)
        design = elevations(problem, trial, FOR_THE_DESIGN * problem.effort, part)
    cut_short, tanks = any(each.cut_short for each in (watch, *parts)), [tank.id for tank in problem.outline.tanks]
    levels = [own.tolist() for own in trial.table.levels]
    return RuleResult(
        kind="tank-rule",
        version=VERSION,
        method=settings.method,
        seed=settings.seed,
        feasible=not broken,
        violations=broken,
        warnings=[*problem.network.warnings, *_doubts(problem, trial), *[CUT_SHORT] * cut_short],
        cut_short=cut_short,
        summary=_summary(problem, ruled, own, broken),
        proof=_proof(problem, trial),
        cost=ruled.cost,
        check_cost=operation(trial.checked).cost if trial.checked else None,
        priced=problem.network.priced,
        rule=Rule(
            tank=tanks[0],
            levels=levels[0],
            other_tanks=dict(zip(tanks[1:], levels[1:], strict=True)),
            pumps=problem.pumps,
            table=trial.table.running.tolist(),
        ),
        stations=[list(station) for station in problem.stations],
        clock=problem.network.clock,
        reserve=dict(zip(tanks, problem.filled(settings.reserve).round(3).tolist(), strict=True)),
        closed_loop=ruled,
        own_controls=own,
        open_loop=schedule,
        aggregate=trial.aggregate,
        design=design,
    )


def _summary(problem: RuleProblem, ruled: Operation, own: Operation | None, broken: list[DayViolation]) -> str:
    if stopped := [each.message for each in broken if each.limit == "stopped"]:
        return stopped[0]  # A week that was not finished has no cost to tell.
    said = f"costs {money(ruled.cost)}" if problem.network.priced else f"takes {figure(ruled.energy)} kWh"
    # Controls that let a tank run dry are cheap because they supply less.
    if (
        own
        and problem.paid(own) > 0
        and ruled.energy
        and not broken
        and all(each.limit != "empty" for each in own.violations)
    ):
        change = problem.paid(ruled) / problem.paid(own) - 1
        said += f", {abs(change):.1%} {'less' if change <= 0 else 'more'} than with the file's own controls"
    return " ".join([*(each.message for each in broken[:1]), f"With this rule a day {said}."])


def _proof(problem: RuleProblem, trial: Trial) -> str:
    if trial.violations:
        return "No rule that keeps the limits was found. This is the least bad."
    error, step = problem.settings.demand_error, problem.network.check_step
    weeks = f"{len(trial.runs)} weeks, from three starting levels" + f" and with demand {error:.0%} off" * bool(error)
    steps = "the file's step" + f" and at {step} s" * bool(step)
    return f"It keeps every limit in EPANET for {weeks}, at {steps}. No bound is proved."


def _doubts(problem: RuleProblem, trial: Trial) -> Iterator[str]:
    if trial.aggregate and (miss := max(each.rms for each in trial.aggregate.errors if each.unit == "m")) > POOR_FIT:
        yield f"The aggregate model misses this network's heads by {figure(miss)} m. 'auto' may find a better rule."
    if trial.violations:
        return
    if all(run.rate is None and run.lost > 0 for run in trial.runs):
        yield "The tanks alone feed all the costed days, so the cost leaves out what it takes to fill them again."
    settled, reserve = SETTLING_DAYS * problem.network.slots, problem.settings.reserve
    lowest = np.min([reading.levels for run in trial.runs for reading in run.readings[settled:]], axis=0)
    for k in np.flatnonzero(lowest < problem.filled(reserve - DIP)):
        falls = f"the level falls to {lowest[k]:.2f} m, under {problem.filled(reserve)[k]:.2f} m"
        yield f"The rule draws on tank {problem.outline.tanks[k].id}'s reserve: {falls}."
