"""The list of runs, and a run's page."""

from fastapi import APIRouter, Response

from forebay.service import approvals, runs, systems
from forebay.service.rows import find, newest
from forebay.store.tables import RunRow
from forebay.studies.flood.settings import FloodSettings
from forebay.web import Before, OfSystem, Reader
from forebay_frontend.pages.desk import charts_of, overtaken
from forebay_frontend.templating import page

router = APIRouter(prefix="/runs")


@router.get("")
def list_runs(session: Reader, system_id: OfSystem = None, before: Before = None) -> Response:
    return page("runs.html", runs=newest(session, RunRow, system_id=system_id, before=before), system_id=system_id)


@router.get("/{run_id}")
def show_run(session: Reader, run_id: int) -> Response:
    run = find(session, RunRow, run_id)
    system = systems.system_of(run.version)
    if run.status != "succeeded":
        return page("run_unfinished.html", run=run, system=system)
    approved = approvals.against(session, run) if run.kind == "flood" else None
    return page(
        "flood/run.html",
        run=run,
        system=system,
        settings=FloodSettings.model_validate(run.settings),
        result=runs.result_of(run),
        charts=charts_of(run, approved),
        approved=approved,
        overtaken=list(overtaken(session, run)),
        changes=approvals.changes_from(approved, run) if approved else [],
    )
