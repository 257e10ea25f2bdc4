"""Chooses the method, and replays what it decides."""

from forebay.search.watch import Watch
from forebay.studies.flood.exact import exact_plan, lowest_peak
from forebay.studies.flood.outcome import outcome
from forebay.studies.flood.plan import Plan
from forebay.studies.flood.problem import FloodProblem
from forebay.studies.flood.result import FloodResult


def solve(problem: FloodProblem, watch: Watch) -> FloodResult:
    plan = _auto(problem, watch) if problem.settings.method == "auto" else _from_the_paper(problem, watch)
    return outcome(problem, plan, watch.cut_short)


def _auto(problem: FloodProblem, watch: Watch) -> Plan:
    plan = exact_plan(problem, watch)
    if problem.settings.orders is None:
        return plan
    from forebay.studies.flood.few_orders import few_orders_plan

    return few_orders_plan(problem, plan, problem.settings.orders, watch)


def _from_the_paper(problem: FloodProblem, watch: Watch) -> Plan:
    from forebay.studies.flood.paper.basic_rule import solve_basic_rule
    from forebay.studies.flood.paper.random_search import random_search_plan

    _, bound = lowest_peak(problem, watch)
    if problem.settings.method != "basic-rule":
        return random_search_plan(problem, bound, watch)
    release, rule = solve_basic_rule(problem)
    return Plan(dict.fromkeys(problem.dams, release), bound, basic_rule=rule)
