"""From a problem to its result: tune a rule, replay it, and check it."""

import numpy as np

from forebay.arrays import Floats
from forebay.search.cube.crowd import WALKS
from forebay.search.stages import stage
from forebay.search.watch import Watch
from forebay.series.monthly.record import month_text
from forebay.studies.common import CUT_SHORT
from forebay.studies.reservoir_yield import sentences
from forebay.studies.reservoir_yield.checks import resampled_check, seen_months, split_check
from forebay.studies.reservoir_yield.genome import Genome
from forebay.studies.reservoir_yield.kernel import Batch
from forebay.studies.reservoir_yield.methods import FOR_A_BATCH, tune
from forebay.studies.reservoir_yield.performance import performance, reliabilities
from forebay.studies.reservoir_yield.problem import YieldProblem
from forebay.studies.reservoir_yield.result import YieldResult
from forebay.studies.reservoir_yield.simulator import months_below, simulate
from forebay.studies.reservoir_yield.system import TOTAL
from forebay.studies.reservoir_yield.yield_curves import yield_curve
from forebay.version import VERSION

WORK = 0.45  # of the time limit, so that a machine half as fast still ends in time
RULES_FOR_A_GENE = 30_000  # in each lane. More than that hardly ever finds more.
FOR_THE_SPLIT = 0.2  # of the work


def solve(problem: YieldProblem, watch: Watch) -> YieldResult:
    settings, genome, batch = problem.settings, Genome(problem), Batch(problem)
    batch(genome.rules(genome.safest()[:, None]))  # Compiling is no part of the effort.
    ample = RULES_FOR_A_GENE * genome.shape.size * (batch.work + FOR_A_BATCH / WALKS)
    work = settings.effort_seconds or min(WORK * settings.time_limit_seconds, ample)
    share = 1 - FOR_THE_SPLIT * bool(seen_months(problem))
    with stage(watch, 0, 0.95 * share, 0.93 * share) as own:
        rule, proved, convergence = tune(problem, share * work, own, "Tuning the rule")
    with stage(watch, 0.95 * share, 0.95, 0.8) as own:
        split = split_check(problem, FOR_THE_SPLIT * work, own)
    with stage(watch, 0.95, 1) as own:
        resampled = resampled_check(problem, rule, own)

    replay, ids = simulate(problem, rule), [each.id for each in problem.reservoirs]
    kept = reliabilities(problem, below := months_below(problem, rule, replay))
    violations = sentences.violations(problem, kept, below)
    supplied = 12 * float(replay.supply.sum()) / problem.steps
    bound = max(min(problem.most_yield, np.inf if proved is None else proved), supplied)
    gap = (bound - supplied) / bound if bound else 0.0

    def by_reservoir(values: Floats) -> dict[str, list[float]]:
        return dict(zip(ids, values.tolist(), strict=True))

    return YieldResult(
        kind="yield",
        version=VERSION,
        method=settings.method,
        seed=settings.seed,
        feasible=not violations,
        violations=violations,
        warnings=[*problem.warnings, *sentences.doubts(problem, rule, replay), *[CUT_SHORT] * watch.cut_short],
        cut_short=watch.cut_short,
        summary=sentences.summary(problem, rule, supplied, violations),
        proof=sentences.proof(bound, gap, convergence, violations),
        **{"yield": supplied},
        bound=bound,
        gap=gap,
        first_month=month_text(problem.first),
        capacity=dict(zip(ids, rule.capacity.tolist(), strict=True)),
        demand=by_reservoir(rule.demand),
        curves=dict(zip([*ids, TOTAL], rule.curves.tolist(), strict=True)),
        storage_states=by_reservoir(rule.states),
        inflow=by_reservoir(problem.inflow.T),
        supply=by_reservoir(replay.supply.T),
        transfer=by_reservoir(replay.transfer.T),
        spill=by_reservoir(replay.spill.T),
        evaporation=by_reservoir(replay.evaporation.T),
        storage=by_reservoir(replay.storage.T),
        reliabilities=kept,
        performance={
            name: performance(replay.supply[:, at], rule.demand[at, problem.months]) for at, name in enumerate(ids)
        },
        yield_curves={name: yield_curve(problem, rule, replay, at) for at, name in enumerate(ids)},
        split=split,
        resampled=resampled,
        search=convergence,
    )
