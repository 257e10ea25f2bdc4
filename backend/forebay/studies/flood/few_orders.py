"""The best plan of a few gate orders: a search over the times of the moves, with a linear program for their sizes.

Shifting one move at a time stalls, since a peak is held by several moves at once. So every move is let split into
an earlier and a later part, which moves them all together, and is then gathered at its centre, in ever shorter hops.
"""

from dataclasses import dataclass

import numpy as np

from forebay.arrays import Floats
from forebay.search.linear import SolverError
from forebay.search.watch import Watch
from forebay.studies.flood.exact import Pursuit
from forebay.studies.flood.levels import Levels, Ramp
from forebay.studies.flood.orders import orders_of
from forebay.studies.flood.plan import Plan
from forebay.studies.flood.problem import FloodProblem, Series
from forebay.studies.flood.program import AFTER_PEAK, LIMITS, FloodProgram
from forebay.studies.flood.timing import Move, Moves, allowed, arranged, fitted, neighbours, room

Timing = tuple[Moves, ...]  # for each dam
PATIENCE = 10_000  # fresh tries without a gain before the search ends, times the steps and the dams


@dataclass(frozen=True, eq=False)
class Trial:
    timing: Timing
    merit: float = np.inf
    score: float = np.inf
    sizes: tuple[tuple[float, ...], ...] = ()  # of each dam's moves

    def beats(self, other: "Trial", share: float = 1e-7) -> bool:
        return self.merit + share * abs(self.merit) < other.merit


def few_orders_plan(problem: FloodProblem, free: Plan, count: int, watch: Watch) -> Plan:
    """The plan of at most `count` orders a dam. `free` is the exact plan of any number."""
    if all(len(orders_of(problem, name, release)) <= count for name, release in free.release.items()):
        return free
    search = TimingSearch(problem, count, watch)
    ideal = search.levels.score(free.release)
    best, idle = search.improve(search.imitate(free.release), np.inf), 0
    patience = int(np.clip(PATIENCE / (problem.steps * len(problem.dams)), 20, 100))
    while idle < patience and best.score > ideal + 1e-5 * (1 + abs(ideal)) and not watch.expired():
        watch.report("Choosing the times of the orders", 0.4 + 0.55 * idle / patience, best.score)
        trial = search.improve(search.shaken(best.timing), best.merit)
        idle = 0 if trial.beats(best, 1e-4) else idle + 1
        best = trial if trial.beats(best) else best
    watch.report("Calming the gates", 0.95, best.score)
    return Plan(_releases(problem, best.timing, watch), free.bound)


def _releases(problem: FloodProblem, timing: Timing, watch: Watch) -> Series:
    """The releases for a timing, with the goals in their true order."""
    steady = tuple((Move(0),) for _ in timing)
    for soft, chosen in (False, timing), (True, timing), (True, steady):
        program = FloodProgram(problem, soft)
        for (name, dam), moves in zip(program.dams.items(), chosen, strict=True):
            least, most = allowed(moves, problem.dams[name].ramps(problem.hours), problem.steps)
            program.lp.bound(dam.rise, least[0], most[0])
            program.lp.bound(dam.fall, least[1], most[1])
        pursuit = Pursuit(program, watch)
        if pursuit.in_turn([*LIMITS, "safe flows", "peak"]):
            pursuit.in_turn(AFTER_PEAK)
            return pursuit.release
    raise SolverError("No plan of so few orders was found")


class TimingSearch:
    def __init__(self, problem: FloodProblem, count: int, watch: Watch) -> None:
        self.levels = Levels(problem)
        self._count, self._steps, self._watch = count, problem.steps, watch
        self._rates = [dam.ramps(problem.hours) for dam in problem.dams.values()]
        self._before = [problem.settings.initial_release.get(name) for name in problem.dams]
        self._random = np.random.default_rng(problem.settings.seed)
        self._tried: dict[Timing, Trial] = {}

    def imitate(self, release: Series) -> Timing:
        dams = zip(release.values(), self._before, self._rates, strict=True)
        return tuple(fitted(flow, before, self._count, rates) for flow, before, rates in dams)

    def improve(self, timing: Timing, to_beat: float) -> Trial:
        timing = self._drift(timing, 0)  # This gives each move the time that its size takes.
        longest = self._steps // (8 if to_beat == np.inf else int(self._random.choice([6, 12, 24])))
        best, hop = self._try(timing), max(1, longest)
        while hop and not self._watch.expired():
            trial = self._try(timing := self._drift(timing, hop))
            hop = hop if trial.beats(best, 1e-3) else hop // 2
            best = trial if trial.beats(best) else best
        # With few steps a shift by one is a long hop, and can gain much.
        return self._polish(best) if best.merit < to_beat + abs(to_beat) * 15 / self._steps else best

    def shaken(self, timing: Timing) -> Timing:
        """A timing to try afresh from: one dam's moves changed, or every dam's jolted."""
        if self._random.random() < 0.5:
            dam = int(self._random.integers(len(timing)))
            kept = self._random.permutation([move.start for move in timing[dam][1:]])
            spare = self._random.integers(1, 3) - (self._count - len(timing[dam]))
            return (*timing[:dam], self._filled(kept[max(0, spare) :]), *timing[dam + 1 :])
        reach = self._steps * self._random.uniform(0.02, 0.25)
        return tuple(self._filled(self._random.normal([move.start for move in moves[1:]], reach)) for moves in timing)

    def _filled(self, starts: Floats) -> Moves:
        """Moves at the start and at these steps, and the spare ones anywhere."""
        steps = [0, *np.clip(starts, 0, self._steps - 1).round(), *self._random.permutation(self._steps)]
        return tuple(Move(int(step)) for step in sorted(list(dict.fromkeys(steps))[: self._count]))

    def _polish(self, best: Trial) -> Trial:
        places = [(dam, index) for dam, sizes in enumerate(best.sizes) for index in range(len(sizes))]
        settled = position = 0
        while settled < len(places) and not self._watch.expired():
            dam, index = places[position % len(places)]
            rates = (np.inf, np.inf) if self._jumps(dam, index) else self._rates[dam]
            for moves in neighbours(best.timing[dam], index, best.sizes[dam][index], rates, self._steps):
                trial = self._try((*best.timing[:dam], moves, *best.timing[dam + 1 :]), enough=best.merit)
                if trial.beats(best, 1e-6):
                    best, settled = trial, 0
                    break
            else:
                settled, position = settled + 1, position + 1
        return best

    def _drift(self, timing: Timing, hop: int) -> Timing:
        """Split each move into parts up to `hop` steps away, of any size, and gather them at their centre."""
        known, parts = self._try(timing).sizes if hop else (), []
        for dam, moves in enumerate(timing):
            for index, move in enumerate(moves):
                earliest, latest = room(moves, index, self._steps)
                early = max(move.start - hop, (earliest + move.start) // 2)
                late = min(move.start + hop, (latest - move.length + move.start + 1) // 2)
                size = known[dam][index] if known and index else 0.0
                starts, signs = ({early, move.start, late}, [np.sign(size)]) if size else ({move.start}, [1, -1])
                parts.append(
                    [Ramp(dam, at, move.length, sign / move.length) for at in sorted(starts) for sign in signs]
                )
        free = [ramp for own in parts for ramp in own]
        found = self.levels.sizes([], free, np.full(len(free), np.inf), np.inf)
        if found is None:
            return timing
        multiples = iter(found.multiples.tolist())
        changes: list[list[tuple[float, float]]] = [[] for _ in timing]
        for own in parts:
            weights = np.array([next(multiples) for _ in own]) + 1e-12
            middle = np.average([ramp.start + (ramp.length - 1) / 2 for ramp in own], weights=weights)
            changes[own[0].dam].append((float(middle), float(weights @ [ramp.rate * ramp.length for ramp in own])))
        return tuple(
            arranged(own, self._rates[dam], self._steps, self._jumps(dam, 0)) for dam, own in enumerate(changes)
        )

    def _try(self, timing: Timing, enough: float = np.inf) -> Trial:
        if timing in self._tried:
            return self._tried[timing]
        fixed, free, most = [], [], []
        for dam, moves in enumerate(timing):
            for index, move in enumerate(moves):
                rise, fall = (np.inf, np.inf) if self._jumps(dam, index) else self._rates[dam]
                if move.length > 1:
                    fixed.append(Ramp(dam, move.start, move.length - 1, -fall if move.falling else rise))
                    rise, fall = (0.0, fall) if move.falling else (rise, 0.0)
                free += [Ramp(dam, move.end - 1, 1, 1.0), Ramp(dam, move.end - 1, 1, -1.0)]
                most += [rise, fall]
        found = self.levels.sizes(fixed, free, np.array(most), enough)
        if found is None:
            return Trial(timing)
        last, ramped = iter((found.multiples[::2] - found.multiples[1::2]).tolist()), iter(fixed)
        sizes = tuple(
            tuple(next(last) + (next(ramped).rate * (move.length - 1) if move.length > 1 else 0) for move in moves)
            for moves in timing
        )
        return self._tried.setdefault(timing, Trial(timing, found.merit, found.score, sizes))

    def _jumps(self, dam: int, index: int) -> bool:
        """With no release before the start, no ramp limit holds the first move."""
        return index == 0 and self._before[dam] is None
