"""The list of runs, and a run's page."""

from fastapi import APIRouter, Response

from forebay.service import runs, systems
from forebay.service.rows import find, newest
from forebay.store.tables import RunRow
from forebay.studies.kinds import kind_named
from forebay.web import Before, OfSystem, Reader
from forebay_frontend.charts.flood import plan_charts
from forebay_frontend.templating import page

router = APIRouter(prefix="/runs")


@router.get("")
def list_runs(session: Reader, system_id: OfSystem = None, before: Before = None) -> Response:
    conditions = [RunRow.system_id == system_id] if system_id else []
    return page("runs.html", runs=newest(session, RunRow, *conditions, before=before), system_id=system_id)


@router.get("/{run_id}")
def show_run(session: Reader, run_id: int) -> Response:
    run = find(session, RunRow, run_id)
    system = systems.system_of(run.version)
    if run.status != "succeeded":
        return page("run_unfinished.html", run=run, system=system)
    settings, result = kind_named(run.kind).settings.model_validate(run.settings), runs.result_of(run)
    charts = plan_charts(system, settings, result)
    return page("flood/run.html", run=run, system=system, settings=settings, result=result, charts=charts)
