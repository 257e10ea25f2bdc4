"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983) on the switching times.

The best plans lie right at their limits, so the walk may cross them at a price, which follows how often it does.
"""

import math
from random import Random
from typing import NamedTuple

from forebay.studies.pumping.examiner import Examiner, Trial
from forebay.studies.pumping.moves import Moves
from forebay.studies.pumping.problem import Plan
from forebay.studies.pumping.sketch import Sieve

BETWEEN_LOOKS = 40  # moves between two looks at the effort
COLD = 4e-4  # Temperatures are shares of the cost.
OUTSIDE = 0.7  # the share of its time that the walk should spend past the limits
PRICE_CHANGES, UNTIL_WITHIN = 6, 16  # e-fold changes that the price can make in a walk; and before it keeps the limits
STATES = 10  # So many more hydraulic states weigh as much as the temperature, since they make every neighbour slow.
DOUBT = 1e-3  # of the cost: what a sketch may well be off by
FOR_A_MOVE, FOR_A_SLOT = 45e-6, 15e-9  # seconds of a typical core


class Walk(NamedTuple):
    hot: float  # the temperature at its start
    until: float  # the share of the effort at which it ends
    sifted: bool = False  # whether moves that a sketch thinks bad are dropped untried
    redose: float = 0.0  # the share of moves that change a dose


def anneal(examiner: Examiner, random: Random, start: Plan, walk: Walk) -> Trial:
    """The best plan of the walk."""
    moves, effort, current = Moves(examiner.problem, random), examiner.effort, examiner.trial(start)
    sieve, price, best = Sieve(examiner) if walk.sifted else None, 3.0, current
    began = last = effort.used()
    while (used := effort.used()) < walk.until:
        effort.watch.report("Searching", used, None if examiner.best.breach else examiner.best.value)
        pace = (UNTIL_WITHIN if best.breach else PRICE_CHANGES) * (used - last) / (walk.until - began)
        price, last = max(1.0, price * math.exp(pace * (bool(current.breach) - OUTSIDE))), used
        scale = max(abs(current.value if best.breach else best.value), 1e-6)
        temperature = scale * walk.hot * (COLD / walk.hot) ** ((used - began) / (walk.until - began))
        for _ in range(BETWEEN_LOOKS):
            if effort.spent >= walk.until * effort.work:
                return best
            plan = moves.redosed(current.plan) if random.random() < walk.redose else moves.near(current.plan)
            effort.spent += FOR_A_MOVE + FOR_A_SLOT * plan.schedule.size
            # The luck is drawn first, so that a plan can be dropped as soon as it is lost.
            luck = temperature * random.expovariate(1)
            if sieve and sieve.loss(current.plan, plan, price * scale) > luck + DOUBT * scale * random.expovariate(1):
                continue
            enough = current.value + price * scale * current.breach + luck
            if trial := examiner.trial_under(plan, price * scale, enough):
                slower = temperature * (trial.states - current.states) / STATES * walk.sifted
                current = trial if trial.value + price * scale * trial.breach + slower <= enough else current
                best = trial if trial.rank < best.rank else best
    return best


def fresh_start(examiner: Examiner, random: Random) -> Plan:
    """The best of a few random plans. If links chatter in them all, that is the network's way, and is allowed for."""
    moves = Moves(examiner.problem, random)
    while True:
        best = min((examiner.trial(moves.any_plan()) for _ in range(20)), key=lambda trial: trial.rank)
        ended = examiner.coarse.score(best.plan, chlorine=False) if best.breach >= 1 else None
        if not ended or ended.states <= examiner.extra_states or examiner.effort.used() > 0.1:
            return best.plan
        examiner.extra_states *= 4
