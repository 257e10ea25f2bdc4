"""A linear sketch of the network about one plan, a hundred times as fast as EPANET, to sift a search's moves with.

For each hour, short runs tell what switching each pump and raising each tank do to the tanks' inflows and the cost.
"""

from typing import NamedTuple

import numpy as np

from forebay.arrays import Flags, Floats
from forebay.compiled import kernel
from forebay.network import DAY
from forebay.studies.pumping.examiner import GLIMPSE, Examiner
from forebay.studies.pumping.kernel import LEVEL_SLACK
from forebay.studies.pumping.problem import Plan

INSIDE = 0.04  # of a tank's range: glimpses keep so far from its ends, at which its links close
FOR_SKETCHES = 0.2  # of the effort
FOR_A_BEGINNING = 150e-6  # seconds of a typical core


class Sketch(NamedTuple):
    """An outcome is each tank's rise over an hour, then the cost, then the breach."""

    on: Floats  # [hour, decision]: 1 where a pump is on in the glimpses
    levels: Floats  # [hour, tank]: those of the glimpses
    outcomes: Floats  # [hour, outcome]
    by_pump: Floats  # [hour, decision, outcome]: for a pump on instead of off
    by_level: Floats  # [hour, tank, outcome]: for a metre more
    is_pump: Flags
    initial: Floats  # [tank], as are the rest
    lowest: Floats
    highest: Floats
    worth: Floats
    due: Floats  # less what the sketch is off by for its own plan
    now: Floats  # scratch
    outcome: Floats


class Sieve:
    """Foresees what a move would lose, by a sketch that follows the walk as often as can be afforded."""

    def __init__(self, examiner: Examiner) -> None:
        self._examiner, self._renew_at = examiner, 0.0
        self._sketch: tuple[Plan, Sketch] | None = None

    def loss(self, current: Plan, plan: Plan, price: float) -> float:
        effort = self._examiner.effort
        if self._sketch is None or (effort.spent >= self._renew_at and self._sketch[0] is not current):
            before, self._sketch = effort.spent, (current, sketched(self._examiner, current))
            self._renew_at = before + (effort.spent - before) / FOR_SKETCHES
        _, sketch = self._sketch
        if not switches_only(sketch, current.schedule, plan.schedule):
            return 0.0
        return merit(sketch, plan.schedule, price) - merit(sketch, current.schedule, price)


def sketched(examiner: Examiner, plan: Plan) -> Sketch:
    problem, network = examiner.problem, examiner.spare
    tanks, hours = problem.outline.tanks, problem.slots // problem.slots_an_hour
    lowest, highest = np.array([(tank.lowest, tank.highest) for tank in tanks], float).reshape(-1, 2).T.copy()
    log, inside = examiner.replay(examiner.coarse, plan, chlorine=False).log, INSIDE * (highest - lowest) + 1e-9

    def glimpse(values: Floats, levels: Floats) -> Floats:
        examiner.charge(score := network.score(Plan(values[:, None].copy(), plan.dosing), chlorine=False))
        own = [*(network.levels - levels), score.cost if problem.priced else score.energy, score.breach * GLIMPSE / 120]
        return np.nan_to_num(own) * (DAY / hours / GLIMPSE)

    found = []
    for hour, values in enumerate(plan.schedule[:, problem.slots_an_hour // 2 :: problem.slots_an_hour].T):
        start = hour * DAY // hours
        levels = np.clip([np.interp(start, log.times, own) for own in log.levels.T], lowest + inside, highest - inside)
        network.begin(start, levels, GLIMPSE)
        base, by_pump = glimpse(values, levels), np.zeros((len(values), len(tanks) + 2))
        for k, decision in enumerate(problem.decisions):
            if decision.is_pump:
                switched = np.where(np.arange(len(values)) == k, 0 if values[k] else decision.high, values)
                by_pump[k] = (glimpse(switched, levels) - base) * (-1 if values[k] else 1)
        by_level = np.zeros((len(tanks), len(tanks) + 2))
        for k, nudge in enumerate(np.diag(inside * np.where(levels > (lowest + highest) / 2, -3, 3))):
            network.begin(start, levels + nudge, GLIMPSE)
            by_level[k] = (glimpse(values, levels + nudge) - base) / nudge[k]
        found.append(((values != 0) * 1.0, levels, base, by_pump, by_level))
    examiner.effort.spent += FOR_A_BEGINNING * hours * (1 + len(tanks))

    on, levels, outcomes, by_pump, by_level = (np.array(own) for own in zip(*found, strict=True))
    sketch = Sketch(
        *(on, levels, outcomes, by_pump, by_level),
        is_pump=np.array([decision.is_pump for decision in problem.decisions]),
        initial=problem.initial,
        lowest=np.maximum(lowest, problem.levels[0]),
        highest=highest,
        worth=network._net.worth,
        due=problem.due[-1][1].copy(),
        now=np.zeros(len(tanks)),
        outcome=np.zeros(len(tanks) + 2),
    )
    merit(sketch, plan.schedule, 0.0)
    sketch.due[:] += sketch.now - log.levels[-1]
    return sketch


@kernel
def switches_only(sketch: Sketch, one: Floats, other: Floats) -> bool:
    """Whether two schedules differ in nothing that the sketch is blind to: speeds and settings."""
    for k in range(len(one)):
        for slot in range(one.shape[1]):
            if one[k, slot] != other[k, slot] and not (sketch.is_pump[k] and one[k, slot] * other[k, slot] == 0):
                return False
    return True


@kernel
def merit(sketch: Sketch, schedule: Floats, price: float) -> float:
    """The cost, with the breach at this price."""
    hours, tanks, now, outcome = len(sketch.on), len(sketch.now), sketch.now, sketch.outcome
    slots, cost, breach = schedule.shape[1] // hours, 0.0, 0.0
    for k in range(tanks):
        now[k] = sketch.initial[k]
    for hour in range(hours):
        for i in range(tanks + 2):
            outcome[i] = sketch.outcomes[hour, i]
        for k in range(len(schedule)):
            on = 0.0
            for slot in range(hour * slots, (hour + 1) * slots):
                on += schedule[k, slot] != 0
            for i in range(tanks + 2):
                outcome[i] += (on / slots - sketch.on[hour, k]) * sketch.by_pump[hour, k, i]
        for k in range(tanks):
            for i in range(tanks + 2):
                outcome[i] += (now[k] - sketch.levels[hour, k]) * sketch.by_level[hour, k, i]
        cost, breach = cost + outcome[tanks], breach + max(0.0, outcome[tanks + 1])
        for k in range(tanks):
            lacking = sketch.lowest[k] - now[k] - outcome[k]
            breach += (sketch.worth[k] * lacking + 1 / hours) * (lacking > 0)
            now[k] = min(max(now[k] + outcome[k], sketch.lowest[k]), sketch.highest[k])
    for k in range(tanks):
        breach += sketch.worth[k] * max(0.0, sketch.due[k] - now[k] - LEVEL_SLACK)
    return cost + price * breach
