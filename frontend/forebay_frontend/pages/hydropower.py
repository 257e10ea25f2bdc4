"""The pages of a hydropower cascade and of its schedules."""

from fastapi import Response
from sqlalchemy.orm import Session

from forebay.service import systems
from forebay.service.rows import newest
from forebay.store.tables import ForecastRow, RunRow, VersionRow
from forebay.studies.hydropower.system import HydropowerSystem
from forebay_frontend.pages import study
from forebay_frontend.schematic import lay_out


def best(run: RunRow) -> str:
    system = systems.system_of(run.version)
    assert isinstance(system, HydropowerSystem)
    return f"Best so far: {{}} {system.currency}".strip()


def show_system(session: Session, row: VersionRow) -> Response:
    forecasts = newest(session, ForecastRow, system_id=row.system_id, limit=8)
    return study.show_system(session, row, schematic=lay_out(systems.river_system(row)), forecasts=forecasts)


PAGES = study.Pages(best, system=show_system)
