"""The pages that every kind of system has, and the table of what makes them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Query, Response
from sqlalchemy.orm import Session

from forebay.access import needs
from forebay.errors import InputError
from forebay.service import systems
from forebay.service.rows import MOST_ID, find
from forebay.store.tables import RunRow, VersionRow
from forebay.web import Reader
from forebay_frontend.pages import desk, networks, planning, runs
from forebay_frontend.pages import systems as rivers
from forebay_frontend.templating import page

router = APIRouter()


@dataclass(frozen=True)
class Pages:
    desk: Callable[[Session, int], object]  # what the kind's card.html shows on the overview
    system: Callable[[Session, VersionRow], Response]
    edit: Callable[[VersionRow], Response]
    plan: Callable[[Session, VersionRow, RunRow | None, int | None], Response]  # with a run's settings, a forecast
    run: Callable[[Session, RunRow], Response]
    best: Callable[[RunRow], str]  # how a search's best figure is told, with {} for it


PAGES = {
    "flood": Pages(desk.desk, rivers.show_system, rivers.edit_system, planning.new_plan, runs.show_plan, runs.best),
    "pumping": Pages(
        networks.desk, networks.show_system, networks.edit_system, networks.new_plan, networks.show_plan, networks.best
    ),
}


@router.get("/systems/{system_id}")
def show_system(
    session: Reader, system_id: int, version: Annotated[int | None, Query(ge=1, le=MOST_ID)] = None
) -> Response:
    row = systems.version(session, system_id, version)
    return PAGES[row.system.kind].system(session, row)


@router.get("/systems/{system_id}/edit")
@needs("operator")
def edit_system(session: Reader, system_id: int) -> Response:
    row = systems.version(session, system_id)
    return PAGES[row.system.kind].edit(row)


@router.get("/systems/{system_id}/plan")
@needs("operator")
def new_plan(session: Reader, system_id: int, run: int | None = None, forecast: int | None = None) -> Response:
    row, earlier = systems.version(session, system_id), find(session, RunRow, run) if run else None
    if earlier and earlier.version.system.kind != row.system.kind:
        raise InputError("run", f"Run {earlier.id} is for another kind of system.")
    return PAGES[row.system.kind].plan(session, row, earlier, forecast)


@router.get("/runs/{run_id}")
def show_run(session: Reader, run_id: int) -> Response:
    run = find(session, RunRow, run_id)
    pages = PAGES[run.version.system.kind]
    if run.status == "succeeded":
        return pages.run(session, run)
    return page("run_unfinished.html", run=run, system=systems.system_of(run.version), best=pages.best(run))
