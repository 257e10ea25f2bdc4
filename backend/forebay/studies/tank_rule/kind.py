"""The tank rule's line in the table of kinds."""

from forebay.search.watch import Watch
from forebay.studies.kinds import Kind, no_forecast, refuse_forecast
from forebay.studies.pumping.system import PumpingSystem, read_system
from forebay.studies.tank_rule.export import rules_inp
from forebay.studies.tank_rule.preparation import prepare
from forebay.studies.tank_rule.problem import RuleProblem
from forebay.studies.tank_rule.result import RuleResult
from forebay.studies.tank_rule.settings import RuleSettings
from forebay.studies.tank_rule.tables import tables


def _solve(problem: RuleProblem, watch: Watch) -> RuleResult:
    from forebay.studies.tank_rule.methods import solve  # It loads EPANET, which the web process must not.

    return solve(problem, watch)


KIND = Kind(
    of_system="pumping",
    system=PumpingSystem,
    settings=RuleSettings,
    result=RuleResult,
    read_forecast=no_forecast,
    check_forecast=refuse_forecast,
    prepare=prepare,
    solve=_solve,
    tables=tables,
    read_system=read_system,
    files=lambda problem, result: {"rules.inp": rules_inp(problem, result)},
    takes_forecast=False,
)
