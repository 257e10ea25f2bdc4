"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983) on the switching times.

The best plans lie right at their limits, so the walk may cross them at a price, which follows how often it does.
"""

import math
from random import Random

from forebay.studies.pumping.examiner import Examiner, Trial
from forebay.studies.pumping.moves import Moves
from forebay.studies.pumping.problem import Plan

BETWEEN_LOOKS = 25  # trials between two looks at the effort
COLD = 4e-4  # Temperatures are shares of the cost.
OUTSIDE = 0.75  # the share of its time that the walk should spend past the limits


def anneal(examiner: Examiner, random: Random, start: Plan, hot: float, until: float, redose: float = 0.0) -> Trial:
    """Walk from `start` until this share of the effort is used. `redose` is the share of moves that change a dose."""
    moves, effort, current = Moves(examiner.problem, random), examiner.effort, examiner.trial(start)
    began, price, best = effort.used(), 2.0, current
    while (used := effort.used()) < until:
        effort.watch.report("Searching", used, None if examiner.best.breach else examiner.best.value)
        scale = max(abs(current.value if best.breach else best.value), 1e-6)
        temperature = scale * hot * (COLD / hot) ** ((used - began) / (until - began))
        for _ in range(BETWEEN_LOOKS):
            plan = moves.redosed(current.plan) if random.random() < redose else moves.near(current.plan)
            # The luck is drawn first, so that a run can stop as soon as it is lost.
            enough = current.value + price * scale * current.breach - temperature * math.log(1 - random.random())
            trial = examiner.trial_under(plan, price * scale, enough)
            if trial and trial.value + price * scale * trial.breach <= enough:
                current = trial
            best = trial if trial and trial.rank < best.rank else best
            if effort.spent > until * effort.work:
                break
        price = min(max(price * 1.04 ** (bool(current.breach) - OUTSIDE), 0.5), 1e4)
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
