"""The first page: every system with its latest plan."""

from dataclasses import dataclass

from fastapi import APIRouter, Response
from sqlalchemy.orm import Session

from forebay.service import runs, systems
from forebay.service.rows import latest, newest
from forebay.store.tables import ForecastRow, RunRow, SystemRow
from forebay.studies.common import System
from forebay.studies.kinds import kind_named
from forebay.web import Before, Reader
from forebay_frontend.charts.chart import Chart
from forebay_frontend.charts.flood import plan_charts
from forebay_frontend.templating import page

router = APIRouter()


@dataclass(frozen=True)
class Card:
    id: int
    system: System
    forecast: ForecastRow | None
    run: RunRow | None
    chart: Chart | None


@router.get("/")
def overview(session: Reader, before: Before = None) -> Response:
    listed = newest(session, SystemRow, before=before, limit=12)
    cards = [_card(session, row.id) for row in listed.items]
    return page("overview.html", cards=cards, listed=listed, runs=newest(session, RunRow, limit=8))


def _card(session: Session, system_id: int) -> Card:
    run, chart = latest(session, RunRow, RunRow.system_id == system_id, RunRow.status != "cancelled"), None
    if run and run.status == "succeeded":
        settings = kind_named(run.kind).settings.model_validate(run.settings)
        chart = plan_charts(systems.system_of(run.version), settings, runs.result_of(run))[0]
    forecast = latest(session, ForecastRow, ForecastRow.system_id == system_id)
    return Card(system_id, systems.system_of(systems.version(session, system_id)), forecast, run, chart)
