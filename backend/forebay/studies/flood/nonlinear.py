"""Plans for a river that is not linear: one with Puls or Muskingum-Cunge reaches, or with spillways.

No linear program is exact here. But one can be exact for a single plan, and near for its neighbours: each reach is
replaced by a linear one, and what that gets wrong on the plan is added to the inflow below it. The program's answer
is the next plan to be exact for, and a search on the true river has the last word.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from forebay.phrases import figure
from forebay.river.reaches import Reach
from forebay.river.spillway import crest, rating
from forebay.river.storage_reaches import AnyReach
from forebay.search.watch import Watch
from forebay.studies.flood.exact import lowest_peak
from forebay.studies.flood.merit import judged
from forebay.studies.flood.plan import UNPROVED, Plan
from forebay.studies.flood.problem import FloodProblem, Series
from forebay.studies.flood.simulator import Replay, replay
from forebay.studies.flood.stand_in import stand_in, steady_reaches

LinearPlan = Callable[[FloodProblem, Watch], Plan]


def is_linear(problem: FloodProblem) -> bool:
    spillways = {name for name, dam in problem.dams.items() if dam.spillway}
    return spillways <= set(problem.spill) and all(isinstance(reach, Reach) for reach in problem.reaches.values())


def linearised(problem: FloodProblem, release: Series, reaches: Mapping[str, AnyReach] | None = None) -> FloodProblem:
    """A linear problem in which these releases do just what they do in the true one."""
    played = replay(problem, release)
    return stand_in(problem, played, reaches or steady_reaches(problem, played))


def nonlinear_plan(problem: FloodProblem, watch: Watch, linear_plan: LinearPlan) -> Plan:
    release: Series = {}
    best = None
    for _ in range(5):
        release = linear_plan(linearised(problem, release), watch).release
        trial = judged(problem, release)
        best = trial if best is None or trial.beats(best) else best
    assert best
    return Plan(best.release, UNPROVED)


def proved_bound(problem: FloodProblem, watch: Watch) -> float:
    """The peak that no plan within the limits gets under, for any river: UNPROVED where none can be proved."""
    plain = _unspilt(problem)
    return lowest_peak(plain, watch)[1] if plain else UNPROVED


def _unspilt(problem: FloodProblem) -> FloodProblem | None:
    """The problem without its spillways, if that is linear and no plan within the limits reaches a crest."""
    if any(dam.spillway and crest(dam.spillway) < dam.max_storage for dam in problem.dams.values()):
        return None
    dams = tuple(dam.model_copy(update={"spillway": None}) for dam in problem.system.reservoirs)
    plain = replace(problem, system=problem.system.model_copy(update={"reservoirs": dams}))
    return plain if is_linear(plain) else None


def doubts(problem: FloodProblem, played: Replay) -> Iterator[str]:
    """Where a replay rests on more than the tables say."""
    beyond = "Beyond that the table's last segment is taken to go on."
    for name, place in problem.places.items():
        if place.routing and place.routing.table:
            most, last = (
                problem.reaches[name].route(played.outflow[name], problem.past[name]).max(),
                place.routing.table[-1][1],
            )
            if most > last * (1 + 1e-6):
                reach = f"The reach below {place.label} passes up to {figure(most)} m³/s"
                yield f"{reach}, but its table ends at {figure(last)}. {beyond}"
    for name, dam in problem.dams.items():
        if dam.spillway:
            mean, last = played.mean_storage(name), dam.spillway[-1][0]
            if mean.max() > last * (1 + 1e-6):
                rises = f"{dam.label} rises to {figure(played.storage[name].max())} hm³"
                yield f"{rises}, but its spillway's table ends at {figure(last)}. {beyond}"
            if rating(dam.spillway).slope(mean[played.spill[name] > 1e-3]).max(initial=0) * problem.volume > 2:
                yield f"The spillway of {dam.label} acts within a step, so its flow may swing. Use a shorter step."
