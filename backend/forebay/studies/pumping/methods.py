"""Chooses the method, and replays what it decides."""

from forebay.search.watch import Watch
from forebay.studies.pumping.auto import auto_plan
from forebay.studies.pumping.outcome import outcome
from forebay.studies.pumping.paper.methods import paper_plan
from forebay.studies.pumping.problem import PumpingProblem
from forebay.studies.pumping.result import PumpingResult


def solve(problem: PumpingProblem, watch: Watch) -> PumpingResult:
    watch.report("Opening the network", 0.0)
    method = auto_plan if problem.settings.method == "auto" else paper_plan
    plan, search = method(problem, watch)
    return outcome(problem, plan, search, watch.cut_short)
