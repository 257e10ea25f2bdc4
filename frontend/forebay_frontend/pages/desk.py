"""Where a system stands now: what a dispatcher must see at a glance."""

from dataclasses import dataclass

from sqlalchemy.orm import Session

from forebay.service import approvals, forecasts, runs, states, systems
from forebay.service.rows import newest
from forebay.store.tables import ForecastRow, LogRow, RunRow, StateRow
from forebay.studies.flood.result import FloodResult
from forebay.studies.flood.settings import FloodSettings
from forebay.studies.flood.system import FloodSystem
from forebay_frontend.charts.chart import Chart
from forebay_frontend.charts.flood import Beside, PlanCharts


@dataclass(frozen=True)
class Desk:
    id: int
    system: FloodSystem
    forecast: ForecastRow | None
    state: StateRow | None
    approved: RunRow | None
    run: RunRow | None  # the latest plan
    chart: Chart | None  # its first


def desk(session: Session, system_id: int) -> Desk:
    run, approved = runs.latest_plan(session, system_id), approvals.in_force(session, system_id)
    return Desk(
        id=system_id,
        system=systems.flood_system(systems.version(session, system_id)),
        forecast=forecasts.current(session, system_id),
        state=states.current(session, system_id),
        approved=approved,
        run=run,
        chart=next(iter(charts_of(run, approved))) if run and run.status == "succeeded" else None,
    )


def charts_of(run: RunRow, approved: RunRow | None) -> PlanCharts:
    beside = []
    if approved and approved is not run:
        plan = runs.flood_result(approved)
        beside.append(Beside(f"Approved run {approved.id}", plan.times, plan))
    result = runs.result_of(run)
    assert isinstance(result, FloodResult)
    return PlanCharts(systems.flood_system(run.version), FloodSettings.model_validate(run.settings), result, beside)


def last_entry(session: Session, system_id: int | None = None) -> int:
    """A page that stays open loads anew when the log has a later entry."""
    return next((entry.id for entry in newest(session, LogRow, system_id=system_id, limit=1).items), 0)
