"""Starting a run, cancelling it, and reading what came of it."""

from typing import Any

from pydantic import Field
from sqlalchemy.orm import Session

from forebay.documents import Document, validate
from forebay.errors import InputError, suggest
from forebay.series.export import to_csv
from forebay.service import forecasts, systems
from forebay.service.rows import ConflictError, NotFoundError, find
from forebay.store.tables import UNFINISHED, ForecastRow, RunRow, now
from forebay.studies.common import Result
from forebay.studies.kinds import kind_named
from forebay.studies.study import Study


class RunRequest(Document):
    kind: str = "flood"
    system_id: int
    forecast_id: int
    settings: dict[str, Any] = Field(default_factory=dict)
    """As in a study file."""


def checked(session: Session, request: RunRequest) -> RunRow:
    """The run, not yet stored. All that is wrong with a study is refused here, not by a worker."""
    kind = kind_named(request.kind)
    version = systems.version(session, request.system_id, field="system_id")
    forecast = find(session, ForecastRow, request.forecast_id, "forecast_id")
    if forecast.system_id != request.system_id:
        raise InputError("forecast_id", f"Forecast {forecast.id} is for system {forecast.system_id}.")
    settings = validate(kind.settings, request.settings, "settings")
    Study(kind, systems.system_of(version), forecasts.forecast_of(forecast), settings)
    return RunRow(
        kind=request.kind,
        system_id=request.system_id,
        version_id=version.id,
        forecast_id=forecast.id,
        settings=settings.model_dump(mode="json", exclude_none=True),
    )


def start(session: Session, run: RunRow) -> RunRow:
    session.add(run)
    session.flush()
    return run


def cancel(session: Session, run_id: int) -> RunRow:
    """The run's worker learns of it when it next renews its lease."""
    run = find(session, RunRow, run_id)
    if run.status in UNFINISHED:
        run.status, run.finished_at, run.lease_until, run.stage = "cancelled", now(), None, None
    elif run.status != "cancelled":
        raise ConflictError(f"Run {run.id} has already {run.status}.")
    return run


def study_of(run: RunRow) -> Study:
    kind = kind_named(run.kind)
    assert run.forecast is not None
    forecast = forecasts.forecast_of(run.forecast)
    return Study(kind, systems.system_of(run.version), forecast, kind.settings.model_validate(run.settings))


def stored_result(run: RunRow) -> dict[str, Any]:
    if run.result is None:
        raise ConflictError(f"Run {run.id} has no result: its status is {run.status}. {run.error or ''}".strip())
    return run.result


def result_of(run: RunRow) -> Result:
    return kind_named(run.kind).result.model_validate(stored_result(run))


def table(run: RunRow, name: str) -> bytes:
    tables = kind_named(run.kind).tables(systems.system_of(run.version), result_of(run))
    if name not in tables:
        raise NotFoundError(f"Run {run.id} has no table '{name}'. {suggest(name, tables)}")
    return to_csv(tables[name])
