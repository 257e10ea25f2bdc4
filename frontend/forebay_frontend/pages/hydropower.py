"""The pages of a hydropower cascade and of its schedules."""

from fastapi import Response
from sqlalchemy.orm import Session

from forebay.service import systems
from forebay.store.tables import RunRow, VersionRow
from forebay_frontend.pages import study
from forebay_frontend.schematic import lay_out


def best(run: RunRow) -> str:
    return "Best so far: {}"


def show_system(session: Session, row: VersionRow) -> Response:
    return study.show_system(session, row, schematic=lay_out(systems.river_system(row)))


PAGES = study.Pages(best, system=show_system)
