"""The pumping kind's line in the table of kinds."""

from typing import NoReturn

from forebay.errors import InputError
from forebay.search.watch import Watch
from forebay.studies.kinds import Kind
from forebay.studies.pumping.export import schedule_inp
from forebay.studies.pumping.preparation import prepare
from forebay.studies.pumping.problem import PumpingProblem
from forebay.studies.pumping.result import PumpingResult
from forebay.studies.pumping.settings import PumpingSettings
from forebay.studies.pumping.system import PumpingSystem, read_system
from forebay.studies.pumping.tables import tables


def _refuse_forecast(*_: object) -> NoReturn:
    raise InputError("forecast", "A pumping study takes no forecast: the demands are in the network's file.")


def _no_forecast(given: object, *_: object) -> None:
    if given is not None:
        _refuse_forecast()


def _solve(problem: PumpingProblem, watch: Watch) -> PumpingResult:
    from forebay.studies.pumping.methods import solve  # It loads EPANET, which the web process must not.

    return solve(problem, watch)


KIND = Kind(
    of_system="pumping",
    system=PumpingSystem,
    settings=PumpingSettings,
    result=PumpingResult,
    read_forecast=_no_forecast,
    check_forecast=_refuse_forecast,
    prepare=prepare,
    solve=_solve,
    tables=tables,
    read_system=read_system,
    files=lambda problem, result: {"schedule.inp": schedule_inp(problem, result)},
    takes_forecast=False,
)
