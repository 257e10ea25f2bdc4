"""The allocation kind's line in the table of kinds."""

from forebay.search.watch import Watch
from forebay.studies.allocation.problem import AllocationProblem, prepare
from forebay.studies.allocation.result import AllocationResult
from forebay.studies.allocation.settings import AllocationSettings
from forebay.studies.allocation.system import AllocationSystem
from forebay.studies.allocation.tables import tables
from forebay.studies.kinds import Kind, no_forecast, refuse_forecast


def _solve(problem: AllocationProblem, watch: Watch) -> AllocationResult:
    from forebay.studies.allocation.methods import solve  # The web process needs no solver.

    return solve(problem, watch)


KIND = Kind(
    of_system="allocation",
    system=AllocationSystem,
    settings=AllocationSettings,
    result=AllocationResult,
    read_forecast=no_forecast,
    check_forecast=refuse_forecast,
    prepare=prepare,
    solve=_solve,
    tables=tables,
    takes_forecast=False,
)
