"""The members' own programs, which say what a commitment costs each of them.

Members take turns in one program, from dry to wet, so each solve starts from a near one and memory stays small.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain
from typing import TypeVar

import numpy as np

from forebay.arrays import Floats
from forebay.search.expressions import ZERO
from forebay.search.linear import Basis
from forebay.search.watch import Watch
from forebay.studies.flood.exact import Pursuit, exact_plan
from forebay.studies.flood.problem import Ensemble, FloodProblem, Series
from forebay.studies.flood.program import FloodProgram

T = TypeVar("T")
LANES = 2  # not the machine's cores, since the plan must not depend on the machine
PLAY = 1e-6  # m³/s by which a member may stray from the commitment: the solver's accuracy

# Within each of these the weights stand for an order of priority.
GOALS: dict[str, dict[str, float]] = {
    "limits": {
        "fixed orders": 1e3,
        "floor": 1e3,
        "release limits": 1e2,
        "top": 10,
        "time over the top": 1e-3,
        "ceiling": 1e-1,
    },
    "safe flows": {"safe flows": 1},
    "peak": {"peak": 1},
}
WHOLE_PLAN = {"safe flows": 1e7, "peak": 1e3, "other peaks": 10, "flooding": 1, "target": 1, "calm": 1e-2}


@dataclass(frozen=True, eq=False)
class Cut:
    """A member's goal is at least `value`, plus `slopes` times the change from the commitment that was tried.

    If the member can't keep its limits under that commitment, `value` is how far from it the member must stray.
    """

    value: float
    slopes: Series
    kept: bool = True


class Lane:
    """A program whose first releases are tied to the commitment."""

    def __init__(self, members: Sequence[FloodProblem], shared: int, soft: bool, lean: bool) -> None:
        self.program = FloodProgram(members[-1], soft, lean)
        lp, dams = self.program.lp, self.program.dams
        self._tied_to = {name: lp.variables(shared) for name in dams}
        self._strays = [(lp.variables(shared), lp.variables(shared)) for _ in dams]
        for (name, dam), (above, below) in zip(dams.items(), self._strays, strict=True):
            lp.require(dam.release[:shared] - self._tied_to[name] - above + below, 0.0, 0.0)
        self._straying = sum((each.sum() for each in chain(*self._strays)), ZERO)
        self._goals = {name: self.program.weighted(weights) for name, weights in GOALS.items()}
        self._bases: dict[FloodProblem, Basis] = {}
        for name in GOALS.keys() - {"peak"}:
            lp.hold(self._goals[name], np.inf)  # now, since a basis only fits a program of one size

    def tie(self, commitment: Series | None) -> None:
        for name, variables in self._tied_to.items():
            release = commitment[name] if commitment else 0.0
            self.program.lp.bound(variables, release, release)
        self._let_stray(PLAY if commitment else np.inf)

    def cut(self, member: FloodProblem, goal: str, held: Mapping[str, float], tied: bool) -> Cut | None:
        """None if the member can't keep its limits under any commitment."""
        lp = self.program.lp
        self.program.load(member)
        for name, most in held.items():
            lp.hold(self._goals[name], most)
        if member in self._bases:
            lp.start_from(self._bases[member])
        value = lp.minimise(self._goals[goal])
        if kept := value is not None:
            self._bases[member] = lp.basis()
        elif tied:
            self._let_stray(np.inf)
            value = lp.minimise(self._straying)
        if value is None:
            return None
        slopes = dict(zip(self._tied_to, lp.prices(*self._tied_to.values()), strict=True))
        if not kept:
            self._let_stray(PLAY)
        return Cut(value, slopes, kept)

    def _let_stray(self, most: float) -> None:
        for variables in chain(*self._strays):
            self.program.lp.bound(variables, 0.0, most)


class Members:
    def __init__(self, ensemble: Ensemble, soft: bool) -> None:
        self._problems, self._shared = list(ensemble.members.values()), ensemble.shared
        self._groups = _groups(self._problems)
        self._lanes = [
            Lane([self._problems[i] for i in group], self._shared, soft, lean=True) for group in self._groups
        ]
        self.held: dict[str, Floats] = {}  # what each member has reached in the earlier goals

    def cuts(self, goal: str, commitment: Series | None) -> list[Cut] | None:
        """Each member's cut; with no commitment, the least that it can reach alone. None if one has no plan at all."""

        def in_lane(number: int) -> Iterator[Cut | None]:
            self._lanes[number].tie(commitment)
            for index in self._groups[number]:
                held = {name: most[index] for name, most in self.held.items()}
                yield self._lanes[number].cut(self._problems[index], goal, held, commitment is not None)

        found = [cut for cut in _side_by_side(self._groups, in_lane) if cut]
        return found if len(found) == len(self._problems) else None


def completed(ensemble: Ensemble, commitment: Series, watch: Watch) -> dict[str, Series]:
    """Each member's best plan that begins with the commitment."""
    problems, shared = list(ensemble.members.values()), ensemble.shared
    groups = _groups(problems)

    def begun(release: Series) -> Series:
        return {name: np.concatenate([commitment[name], release[name][shared:]]) for name in commitment}

    def in_lane(number: int) -> Iterator[Series]:
        members = [problems[index] for index in groups[number]]
        lane = Lane(members, shared, soft=False, lean=False)
        lane.tie(commitment)
        goal = lane.program.weighted(WHOLE_PLAN)
        for member in members:
            lane.program.load(member)
            pursuit = Pursuit(lane.program, watch)
            if pursuit.minimise(goal) is not None:
                yield begun(pursuit.release)
            else:
                free = dict.fromkeys(commitment, np.full(member.steps, np.nan))
                alone = replace(member, fixed=begun({**free, **member.fixed}))
                yield begun(exact_plan(alone, watch.quiet(1 / len(members))).release)

    return dict(zip(ensemble.members, _side_by_side(groups, in_lane), strict=True))


def _groups(problems: Sequence[FloodProblem]) -> list[list[int]]:
    by_volume = np.argsort([sum(flow.sum() for flow in problem.inflow.values()) for problem in problems], kind="stable")
    return [group.tolist() for group in np.array_split(by_volume, min(LANES, len(problems)))]


def _side_by_side(groups: list[list[int]], in_lane: Callable[[int], Iterator[T]]) -> list[T]:
    """What the lanes yield, in the members' own order. HiGHS lets go of the interpreter while it solves."""
    with ThreadPoolExecutor(len(groups)) as pool:
        answers = chain(*pool.map(lambda number: list(in_lane(number)), range(len(groups))))
        by_index = dict(zip(chain(*groups), answers, strict=True))
    return [by_index[index] for index in sorted(by_index)]
