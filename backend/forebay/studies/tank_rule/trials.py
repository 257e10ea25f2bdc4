"""Makes a table and tries it in EPANET, again with more caution for as long as it breaks a limit."""

from dataclasses import dataclass, replace
from statistics import fmean

from forebay.search.stages import stage
from forebay.search.watch import Watch
from forebay.studies.pumping.result import DayViolation
from forebay.studies.tank_rule.closed_loop import Run, weeks, worst_of_each
from forebay.studies.tank_rule.dynamic import Caution, best_table
from forebay.studies.tank_rule.paper.characteristic import aggregated
from forebay.studies.tank_rule.problem import RuleProblem, Table
from forebay.studies.tank_rule.result import Aggregation
from forebay.studies.tank_rule.survey import surveyed
from forebay.studies.tank_rule.transitions import Transitions

MOST_TRIALS, MOST_IN_VAIN = 8, 3


@dataclass(frozen=True, eq=False)
class Trial:
    table: Table
    runs: list[Run]  # at the file's hydraulic step
    checked: list[Run]  # at the check step, if the others hold
    aggregate: Aggregation | None = None

    @property
    def violations(self) -> list[DayViolation]:
        return worst_of_each(self.runs + self.checked)

    @property
    def breach(self) -> float:
        return fmean(run.breach for run in self.checked or self.runs)


def best_rule(problem: RuleProblem, work: float, watch: Watch) -> Trial:
    """The first table that keeps the limits, or else the least bad. `work` is the most for EPANET's transitions."""
    with stage(watch, 0.0, 0.4) as part:
        paper = problem.settings.method == "aggregate"
        transitions, aggregate = aggregated(problem, part) if paper else (surveyed(problem, work, part), None)
    caution, trials = Caution(), []
    for count in range(MOST_TRIALS):
        with stage(watch, 1 - 0.6 / 2**count, 1 - 0.3 / 2**count) as part:
            trials.append(_tried(problem, transitions, caution, part))
        best = min(trials, key=lambda trial: (bool(trial.violations), trial.breach))
        broken = trials[-1].violations
        in_vain = count - trials.index(best) >= MOST_IN_VAIN and any(each.limit != "max_starts" for each in broken)
        if not broken or in_vain or watch.expired():
            break
        caution = _warier(caution, broken)
    return replace(best, aggregate=aggregate)


def _tried(problem: RuleProblem, transitions: Transitions, caution: Caution, watch: Watch) -> Trial:
    with stage(watch, 0.0, 0.3) as part:
        table = best_table(problem, transitions, caution, part)
    with stage(watch, 0.3, 0.5) as part:
        runs = weeks(problem, table, part)
    step = problem.network.check_step
    with stage(watch, 0.5, 1.0) as part:
        return Trial(table, runs, weeks(problem, table, part, step) if step and not worst_of_each(runs) else [])


def _warier(caution: Caution, broken: list[DayViolation]) -> Caution:
    lacking = [each.amount for each in broken if each.limit.endswith("pressure")]
    limits = {each.limit for each in broken}
    if lacking:
        caution = caution._replace(pressure=1.5 * caution.pressure + min(max(lacking), 1.0))
    if "max_starts" in limits:
        caution = caution._replace(start=2.5 * caution.start + 0.002)
    if limits - {"max_starts"}:
        caution = caution._replace(level=min(2 * caution.level + 0.005, 0.4))
    return caution
