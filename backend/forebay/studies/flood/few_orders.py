"""The best plan of a few gate orders: a search over the times of the moves, with a linear program for the levels.

Shifting one move at a time stalls, since a peak is held by several moves at once. So each move is first let
spread over a window, which moves them all together, and is then gathered at its centre, in ever narrower windows.
"""

from dataclasses import dataclass

import numpy as np

from forebay.arrays import Floats
from forebay.search.expressions import ZERO, Linear
from forebay.search.linear import SolverError
from forebay.search.watch import Watch
from forebay.studies.flood.exact import Pursuit
from forebay.studies.flood.orders import STILL, orders_of
from forebay.studies.flood.plan import Plan
from forebay.studies.flood.problem import FloodProblem
from forebay.studies.flood.program import AFTER_PEAK, LIMITS, FloodProgram
from forebay.studies.flood.timing import Move, Moves, allowed, fitted, gathered, neighbours, windows

Timing = tuple[Moves, ...]  # for each dam
PATIENCE = 12  # fresh tries without a gain; a small problem gets more


@dataclass(frozen=True, eq=False)
class Trial:
    timing: Timing
    merit: float
    excess: float = np.inf  # the merit without the calm of the gates
    changes: tuple[Floats, ...] = ()


def few_orders_plan(problem: FloodProblem, free: Plan, count: int, watch: Watch) -> Plan:
    """The plan of at most `count` orders a dam. `free` is the exact plan of any number."""
    if all(len(orders_of(problem, name, release)) <= count for name, release in free.release.items()):
        return free
    search = TimingSearch(problem, count, watch)
    ideal = search.ideal()
    before = problem.settings.initial_release
    start = [
        fitted(free.release[name], before.get(name), count, dam.ramps(problem.hours))
        for name, dam in problem.dams.items()
    ]
    best = search.improve(tuple(start))
    patience, idle = PATIENCE * max(1, min(5, 600 // (problem.steps * len(problem.dams)))), 0
    while idle < patience and best.excess > ideal + 1e-5 * (1 + abs(ideal)) and not watch.expired():
        watch.report("Choosing the times of the orders", 0.4 + 0.55 * idle / patience, best.excess)
        trial = search.improve(search.shaken(best), best.merit)
        idle = 0 if trial.merit < best.merit - 1e-4 * abs(best.merit) else idle + 1
        best = min(best, trial, key=lambda each: each.merit)
    return Plan(search.finish(best), free.bound)


class TimingSearch:
    def __init__(self, problem: FloodProblem, count: int, watch: Watch) -> None:
        self._program = FloodProgram(problem, soft=True)
        self._pursuit = Pursuit(self._program, watch)
        self._count, self._steps, self._watch = count, problem.steps, watch
        self._ramps = [dam.ramps(problem.hours) for dam in problem.dams.values()]
        self._random = np.random.default_rng(problem.settings.seed)
        self._tried: dict[Timing, Trial] = {}
        self._excess = _weighted(self._program)
        self._merit = self._excess + 1e-5 * self._program.goals["calm"]

    def ideal(self) -> float:
        """What a plan of any number of orders reaches."""
        self._pursuit.minimise(self._merit)
        return float(self._program.lp.value(self._excess)[0])

    def improve(self, timing: Timing, to_beat: float = np.inf) -> Trial:
        best = self._try(timing)
        width = max(1, self._steps // 12)
        while width and not self._watch.expired():
            timing = self._drift(timing, width)
            trial = self._try(timing)
            gained = trial.merit < best.merit - 1e-3 * abs(best.merit)
            best = min(best, trial, key=lambda each: each.merit)
            width = width if gained else width // 2
        return self._polish(best) if best.merit < to_beat + 0.02 * abs(to_beat) else best

    def shaken(self, trial: Trial) -> Timing:
        """The timing with one dam's spare moves, or else one of those that it has, put somewhere new."""
        dam = int(self._random.integers(len(trial.timing)))
        moves = list(trial.timing[dam])
        if len(moves) == self._count > 1:
            del moves[int(self._random.integers(1, len(moves)))]
        taken = [step for move in moves for step in range(move.start, move.end)]
        vacant = self._random.permutation(np.setdiff1d(np.arange(self._steps), taken))
        moves += [Move(int(step), 1, bool(self._random.integers(2))) for step in vacant[: self._count - len(moves)]]
        return (*trial.timing[:dam], tuple(sorted(moves)), *trial.timing[dam + 1 :])

    def finish(self, best: Trial) -> dict[str, Floats]:
        """The levels for a timing, with the goals in their true order."""
        steady = tuple((Move(0),) for _ in best.timing)
        self._allow(best.timing if np.isfinite(best.merit) else steady)
        if not self._pursuit.in_turn([*LIMITS, "safe flows", "peak"]):
            raise SolverError("No plan of so few orders was found")
        self._pursuit.in_turn(AFTER_PEAK)
        return dict(self._pursuit.release)

    def _polish(self, best: Trial) -> Trial:
        places = [(dam, index) for dam, moves in enumerate(best.timing) for index in range(len(moves))]
        settled = position = 0
        while settled < len(places) and not self._watch.expired():
            dam, index = places[position % len(places)]
            for moves in neighbours(best.timing[dam], index, self._ramps[dam], self._steps):
                trial = self._try((*best.timing[:dam], moves, *best.timing[dam + 1 :]))
                if trial.merit < best.merit - 1e-6 * abs(best.merit):
                    best, settled = trial, 0
                    break
            else:
                settled, position = settled + 1, position + 1
        return best

    def _drift(self, timing: Timing, width: int) -> Timing:
        spans = [windows(moves, width, self._steps) for moves in timing]
        known = self._try(timing).changes
        for index, dam in enumerate(self._program.dams.values()):
            most = np.zeros((2, self._steps))
            for move, span in zip(timing[index], spans[index], strict=True):
                size = known[index][move.start] if known else 0.0
                way = int(size < 0 if abs(size) > STILL else not move.rising)
                if move.start == 0 and not np.isfinite(self._ramps[index][way]):
                    most[:, 0] = self._ramps[index]
                else:
                    most[way, span] = self._ramps[index][way]
            self._program.lp.bound(dam.rise, 0.0, most[0])
            self._program.lp.bound(dam.fall, 0.0, most[1])
        if self._pursuit.minimise(self._merit) is None:
            return timing
        return tuple(map(gathered, self._changes(), spans, self._ramps))

    def _try(self, timing: Timing) -> Trial:
        if timing not in self._tried:
            self._allow(timing)
            merit = self._pursuit.minimise(self._merit)
            if merit is None:
                self._tried[timing] = Trial(timing, np.inf)
            else:
                excess = float(self._program.lp.value(self._excess)[0])
                self._tried[timing] = Trial(timing, merit, excess, self._changes())
        return self._tried[timing]

    def _allow(self, timing: Timing) -> None:
        for dam, moves, ramps in zip(self._program.dams.values(), timing, self._ramps, strict=True):
            least, most = allowed(moves, ramps, self._steps)
            self._program.lp.bound(dam.rise, least[0], most[0])
            self._program.lp.bound(dam.fall, least[1], most[1])

    def _changes(self) -> tuple[Floats, ...]:
        return tuple(self._program.lp.value(dam.rise - dam.fall) for dam in self._program.dams.values())


def _weighted(program: FloodProgram) -> Linear:
    """The goals as one figure in m³/s of peak, each weighing more than any gain in a later one can."""
    problem = program.problem
    hm3 = 1 / problem.volume  # A hm³ can't take more than this off the peak.
    weights = {
        "floor": 1e4 * hm3,
        "release limits": 1e3,
        "top": 30 * hm3,
        "time over the top": 10 * hm3 / problem.steps,
        "ceiling": 10 * hm3,
        "safe flows": max((point.safe_flow for point in problem.system.points), default=0) / 10,
        "peak": 1.0,
        "other peaks": 1e-2,
        "flooding": 1e-2 / problem.steps,
        "target": 1e-2 * hm3 / problem.steps,
    }
    return sum((program.goals[name] * weight for name, weight in weights.items() if name in program.goals), ZERO)
