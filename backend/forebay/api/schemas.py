"""What the API answers with."""

from datetime import datetime
from typing import Any, Generic, Literal, TypeVar

from pydantic import ConfigDict

from forebay.documents import Record
from forebay.store.tables import Status


class Answer(Record):
    model_config = ConfigDict(from_attributes=True)

    @classmethod
    def of(cls, row: object) -> dict[str, Any]:
        return cls.model_validate(row).model_dump(mode="json")


A = TypeVar("A", bound=Answer)


class Listing(Answer, Generic[A]):
    items: list[A]
    """Newest first."""
    next_before: int | None
    """Pass this as `before` for the next page. Null on the last."""


class SystemSummary(Answer):
    id: int
    kind: str
    name: str
    version: int


class SystemDetail(SystemSummary):
    system: dict[str, Any]


class ForecastSummary(Answer):
    id: int
    system_id: int
    name: str
    issued_at: datetime
    start: datetime
    end: datetime
    steps: int
    members: int
    """0 for a single forecast."""
    warnings: list[str]
    stale: bool
    """Whether it has ended, or is older than the system's `stale_after_hours`."""


class Submitted(ForecastSummary):
    run_id: int | None
    """The run that the forecast started, if the system re-plans by itself."""


class ForecastDetail(ForecastSummary):
    forecast: dict[str, Any]
    """The times and the flows in m³/s, as `POST /forecasts` takes them."""


class Run(Answer):
    id: int
    kind: str
    system_id: int
    system_version: int
    forecast_id: int | None
    settings: dict[str, Any]
    based_on: int | None
    """The run that this one is a variant of."""
    approval: Literal["in force", "superseded"] | None
    status: Status
    stage: str | None
    progress: float
    """From 0 to 1."""
    best: float | None
    """The best value of the objective so far: a flood's peak in m³/s, or a pumping day's cost."""
    feasible: bool | None
    alarm: str | None
    """In a few words, what about the plan needs attention."""
    summary: str | None
    error: str | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


class Approved(Answer):
    id: int
    system_id: int
    run_id: int
    by: str
    remark: str
    created_at: datetime


class Changes(Answer):
    approved_run_id: int | None
    """The approved plan that the run replaced, or would replace."""
    changes: list[str]


class LogEntry(Answer):
    id: int
    created_at: datetime
    system_id: int
    run_id: int | None
    who: str
    action: str
    text: str
