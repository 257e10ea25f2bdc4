"""The list of runs, and the page of a flood's run."""

from fastapi import APIRouter, Response
from sqlalchemy.orm import Session

from forebay.service import approvals, runs, systems
from forebay.service.rows import newest
from forebay.store.tables import RunRow
from forebay.studies.flood.settings import FloodSettings
from forebay.web import Before, OfSystem, Reader
from forebay_frontend.pages.desk import charts_of, overtaken
from forebay_frontend.templating import page

router = APIRouter(prefix="/runs")


@router.get("")
def list_runs(session: Reader, system_id: OfSystem = None, before: Before = None) -> Response:
    return page("runs.html", runs=newest(session, RunRow, system_id=system_id, before=before), system_id=system_id)


def best(run: RunRow) -> str:
    return f"Best so far, with penalties: {{}} {systems.flood_system(run.version).measures.flow.symbol}"


def show_plan(session: Session, run: RunRow) -> Response:
    approved = approvals.against(session, run) if run.kind == "flood" else None
    return page(
        "flood/run.html",
        run=run,
        system=systems.flood_system(run.version),
        settings=FloodSettings.model_validate(run.settings),
        result=runs.result_of(run),
        charts=charts_of(run, approved),
        approved=approved,
        overtaken=list(overtaken(session, run)),
        changes=approvals.changes_from(approved, run) if approved else [],
    )
