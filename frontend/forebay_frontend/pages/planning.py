"""The form that takes a forecast and starts a run, and its preview of the forecast."""

from typing import Any

from fastapi import APIRouter, Response
from sqlalchemy.orm import Session

from forebay.access import needs
from forebay.series.forecast import Forecast
from forebay.series.zones import zone
from forebay.service import forecasts, replanning, runs, states, systems
from forebay.service.rows import find, newest
from forebay.store.tables import ForecastRow, RunRow, VersionRow, now
from forebay.studies.flood.columns import match_columns
from forebay.studies.flood.settings import FloodSettings
from forebay.web import Body, Reader
from forebay_frontend.charts.forecast import forecast_chart
from forebay_frontend.pages.systems import zones
from forebay_frontend.templating import page

router = APIRouter()
ORDERS = 6  # for a system's first plan


def new_plan(session: Session, version: VersionRow, run: RunRow | None, forecast: int | None) -> Response:
    """The settings are those of `run`. With none, they are the latest plan's, and it starts from the current state."""
    system_id = version.system_id
    system, standing = systems.system_of(version), replanning.of(version.system)
    earlier = run or runs.latest_plan(session, system_id)
    state = None if run else states.current(session, system_id)
    if earlier and not run:  # A what-if is no habit to go on with.
        earlier = runs.original(session, earlier)
    given = earlier.settings if earlier else {"initial_storage": {}} | (standing.settings or {"orders": ORDERS})
    settings = FloodSettings.model_validate(given).model_dump(exclude_none=True)
    if not run:
        settings = settings | {"state_time": None, "earlier_release": {}} | states.start_settings(session, system_id)
    chosen = find(session, ForecastRow, forecast) if forecast else earlier.forecast if run and earlier else None
    stored = newest(session, ForecastRow, system_id=system_id, limit=30).items
    return page(
        "flood/plan_form.html",
        system_id=system_id,
        system=system,
        earlier=earlier,
        state=state,
        replans=standing.enabled and state,
        settings=settings,
        stored=[*stored, chosen] if chosen and chosen not in stored else stored,
        chosen=chosen,
        start=f"{now().astimezone(zone(system.timezone)):%Y-%m-%dT%H}:00",
        zones=zones(),
    )


@router.post("/forecasts/preview")
@needs("operator")
def preview_submission(session: Reader, body: Body) -> Response:
    draft = forecasts.draft(session, body.fields, body.upload)
    return _preview(draft.system, draft.forecast)


@router.get("/forecasts/{forecast_id}/preview")
def preview_stored(session: Reader, forecast_id: int) -> Response:
    row = find(session, ForecastRow, forecast_id)
    return _preview(systems.system_of(systems.version(session, row.system_id)), forecasts.forecast_of(row))


def _preview(system: Any, forecast: Forecast) -> Response:
    chart, columns = forecast_chart(system, forecast), match_columns(system, forecast)
    return page("flood/preview.html", system=system, forecast=forecast, columns=columns, chart=chart)
