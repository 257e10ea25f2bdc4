"""The pages of a pipe network and of its pump schedules."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from fastapi import APIRouter, Response
from sqlalchemy.orm import Session

from forebay.access import needs
from forebay.network import DAY
from forebay.phrases import time_of_day
from forebay.service import approvals, runs, systems
from forebay.service.rows import newest
from forebay.store.tables import LogRow, RunRow, VersionRow
from forebay.studies.pumping.preparation import prepare
from forebay.studies.pumping.result import PumpingResult
from forebay.studies.pumping.settings import MOST_LINKS, Pump, PumpingSettings
from forebay.studies.pumping.system import PumpingSystem
from forebay_frontend.charts.chart import Chart
from forebay_frontend.charts.network import network_map
from forebay_frontend.charts.pumping import DayCharts, schedule_chart
from forebay_frontend.pages.desk import last_entry, overtaken
from forebay_frontend.pages.systems import zones
from forebay_frontend.templating import page

router = APIRouter()
STARTS = 4  # for a network's first plan


@dataclass(frozen=True)
class Desk:
    id: int
    system: PumpingSystem
    approved: RunRow | None
    run: RunRow | None  # the latest plan
    chart: Chart | None  # its schedule
    notes: list[str]  # on the latest plan


def desk(session: Session, system_id: int) -> Desk:
    run = runs.latest_plan(session, system_id)
    return Desk(
        id=system_id,
        system=systems.network(systems.version(session, system_id)),
        approved=approvals.in_force(session, system_id),
        run=run,
        chart=schedule_chart(_result(run)) if run and run.status == "succeeded" else None,
        notes=list(overtaken(session, run)) if run else [],
    )


@router.get("/systems/new/network")
@needs("operator")
def new_network() -> Response:
    return page("pumping/system_form.html", row=None, document={}, zones=zones())


def edit_system(row: VersionRow) -> Response:
    return page("pumping/system_form.html", row=row, document=row.document, zones=zones())


def show_system(session: Session, row: VersionRow) -> Response:
    system = systems.network(row)
    return page(
        "pumping/system.html",
        row=row,
        system=system,
        desk=desk(session, row.system_id),
        map=network_map(system.outline),
        runs=newest(session, RunRow, system_id=row.system_id, limit=8),
        log=newest(session, LogRow, system_id=row.system_id, limit=6),
        last_entry=last_entry(session, row.system_id),
    )


def new_plan(session: Session, row: VersionRow, run: RunRow | None, _: int | None) -> Response:
    """The settings are those of `run`, or else of the latest plan."""
    system, earlier = systems.network(row), run or runs.latest_plan(session, row.system_id)
    settings = PumpingSettings.model_validate(earlier.settings if earlier else {"max_starts": STARTS})
    return page(
        "pumping/plan_form.html",
        system_id=row.system_id,
        system=system,
        earlier=earlier,
        settings=settings,
        pumps=settings.pumps or dict.fromkeys(system.outline.pumps[:MOST_LINKS], Pump()),
        periods=_periods(settings.tariff or ()),
        starts=_starts(system.outline.clock, settings.start.seconds),
        own_prices=_own_prices(system),
    )


def show_plan(session: Session, run: RunRow) -> Response:
    system, settings, result = systems.network(run.version), PumpingSettings.model_validate(run.settings), _result(run)
    return page(
        "pumping/run.html",
        run=run,
        system=system,
        settings=settings,
        result=result,
        charts=DayCharts(system, settings, result),
        overtaken=list(overtaken(session, run)),
    )


def best(run: RunRow) -> str:
    problem = runs.study_of(run).problem
    weighted = ", weighted with the chlorine once that is dosed" * bool(problem.boosters)
    return f"{'Lowest cost so far: {} a day' if problem.priced else 'Least energy so far: {} kWh'}{weighted}"


def _result(run: RunRow) -> PumpingResult:
    return PumpingResult.model_validate(runs.stored_result(run))


def _periods(tariff: tuple[float, ...]) -> list[tuple[str, float]]:
    """Each price, with the time from which it holds."""
    return [
        (time_of_day(3600 * next(hours)), price) for price, hours in groupby(range(len(tariff)), tariff.__getitem__)
    ]


def _starts(clock: int, chosen: int) -> dict[int, str]:
    """The times of day to plan from, by their seconds after the file's start."""
    return {
        seconds: time_of_day(clock + seconds) + f", day {seconds // DAY + 1}" * (seconds >= DAY)
        for seconds in sorted({*range(0, DAY, 3600), chosen})
    }


def _own_prices(system: PumpingSystem) -> list[float]:
    """The file's for its first pump that has any, by the hour of the clock."""
    pump = next((name for name, own in system.outline.prices.items() if any(own)), None)
    if pump is None:
        return []
    problem = prepare(system, None, PumpingSettings.model_validate({"pumps": {pump: {}}}))
    return [float(price) for price in problem.prices(pump, (np.arange(0, DAY, 3600) - problem.clock) % DAY)]
