"""A river's page, and the form that describes one."""

from functools import cache
from zoneinfo import available_timezones

from fastapi import APIRouter, Response
from sqlalchemy.orm import Session

from forebay.access import needs
from forebay.documents import validate
from forebay.service import approvals, replanning, runs, systems
from forebay.service.rows import newest
from forebay.store.tables import ForecastRow, LogRow, RunRow, VersionRow
from forebay.studies.flood.state import State, outage_note
from forebay.studies.flood.system import FloodSystem
from forebay.web import Body
from forebay_frontend.pages.desk import desk, last_entry
from forebay_frontend.schematic import lay_out
from forebay_frontend.templating import page

router = APIRouter(prefix="/systems")


@cache
def zones() -> list[str]:
    return ["UTC", *sorted(name for name in available_timezones() if "/" in name and not name.startswith("Etc"))]


@router.get("/new")
@needs("operator")
def new_system() -> Response:
    return page("flood/system_form.html", row=None, document={"reservoirs": [{}]}, zones=zones())


@router.post("/schematic")
@needs("operator")
def draw_schematic(body: Body) -> Response:
    return page("flood/schematic.html", schematic=lay_out(validate(FloodSystem, body.fields)))


def show_system(session: Session, row: VersionRow) -> Response:
    system_id, now = row.system_id, desk(session, row.system_id)
    system, run, approved = systems.flood_system(row), now.run, now.approved
    differs = run is not approved and now.chart is not None
    outages = State.model_validate(now.state.document).outages if now.state else ()
    return page(
        "flood/system.html",
        row=row,
        system=system,
        desk=now,
        in_force=runs.flood_result(approved) if approved else None,
        changes=approvals.changes_from(approved, run) if approved and run and differs else [],
        state_notes=[*(outage_note(system, each) for each in outages), *replanning.misfits(session, system_id)],
        schematic=lay_out(system),
        forecasts=newest(session, ForecastRow, system_id=system_id, limit=8),
        runs=newest(session, RunRow, system_id=system_id, limit=8),
        log=newest(session, LogRow, system_id=system_id, limit=6),
        last_entry=last_entry(session, system_id),
    )


def edit_system(row: VersionRow) -> Response:
    return page("flood/system_form.html", row=row, document=row.document, zones=zones())
