"""The charts of a flood plan, and of a forecast."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

from forebay.phrases import figure
from forebay.series.forecast import Forecast
from forebay.studies.flood.columns import match_columns
from forebay.studies.flood.result import Convergence, FloodResult
from forebay.studies.flood.settings import FloodSettings
from forebay.studies.flood.system import FloodSystem, Point, Reservoir
from forebay_frontend.charts.chart import GREY, INK, SERIES, Chart, Line, limit, overshoot, wall_clock

FEW_STEPS = 100  # With more, step means are drawn as a curve.


def plan_charts(system: Any, settings: Any, result: Any) -> list[Chart]:
    """The places to protect first, the last one foremost; then each dam from upstream."""
    times = wall_clock(result.times, system.timezone)
    places = system.places.values()
    charts = [_point(place, result, times) for place in reversed(places) if isinstance(place, Point)]
    for place in places:
        if isinstance(place, Reservoir):
            charts += [_flows(place, result, times), _storage(place, settings, result, times)]
    return charts + ([_convergence(result.search)] if result.search else [])


def forecast_chart(system: FloodSystem, forecast: Forecast) -> Chart:
    def lines() -> Iterator[Line]:
        for (name, column), colour in zip(match_columns(system, forecast).items(), cycle(SERIES)):
            flows = forecast.flows[column][0].tolist()
            yield Line(system.places[name].label, flows, colour, stepped=forecast.values == "period_mean")

    return Chart("Local inflow", "m³/s", wall_clock(forecast.edges(), system.timezone), list(lines()))


def _point(point: Point, result: FloodResult, times: list[str]) -> Chart:
    flow, stepped = result.flow[point.id], len(times) <= FEW_STEPS
    lines = [
        Line("With this plan", flow, stepped=stepped),
        Line("No reservoirs", result.natural_flow[point.id], GREY, "dot", 1.75, stepped),
        limit(f"Safe flow {figure(point.safe_flow)}", point.safe_flow, len(times)),
    ]
    if any(flooding.place == point.id for flooding in result.flooding):
        lines.append(overshoot("Above the safe flow", flow, point.safe_flow, stepped))
    return Chart(f"Flow at {point.label}", "m³/s", times, lines)


def _flows(dam: Reservoir, result: FloodResult, times: list[str]) -> Chart:
    inflow, stepped = result.inflow[dam.id], len(times) <= FEW_STEPS
    lines = [
        Line("Release", result.release[dam.id], stepped=True),
        Line("Inflow", inflow, GREY, width=1.75, stepped=stepped),
    ]
    if dam.id == result.peak_place and result.natural_flow[dam.id] != inflow:
        lines.append(Line("No reservoirs", result.natural_flow[dam.id], GREY, "dot", 1.75, stepped))
    if dam.max_release <= 1.1 * max(*inflow, *result.release[dam.id]):  # A far limit would only squeeze the chart.
        lines.append(limit(f"Greatest release {figure(dam.max_release)}", dam.max_release, len(times)))
    return Chart(f"{dam.label}: inflow and release", "m³/s", times, lines)


def _storage(dam: Reservoir, settings: FloodSettings, result: FloodResult, times: list[str]) -> Chart:
    storage = result.storage[dam.id]
    lines = [
        Line("Storage", storage),
        limit(f"Top {figure(dam.max_storage)}", dam.max_storage, len(times)),
        limit(f"Least {figure(dam.min_storage)}", dam.min_storage, len(times), GREY),
    ]
    for name, ends in ("End at most", settings.max_final_storage), ("Target", settings.target_storage):
        if dam.id in ends:
            lines.append(
                Line(f"{name} {figure(ends[dam.id])}", [ends[dam.id]] * len(times), INK, "dot", 1, hover=False)
            )
    if any((broken.place, broken.limit) == (dam.id, "max_storage") for broken in result.violations):
        lines.append(overshoot("Over the top", storage, dam.max_storage))
    return Chart(f"{dam.label}: storage", "hm³", times, lines, from_zero=False)


def _convergence(search: Convergence) -> Chart:
    lines = [Line("Best plan", search.best), Line("Mean of the set", search.mean, GREY, width=1.75)]
    return Chart("Convergence: peak plus penalties", "m³/s", search.evaluations, lines, False, "plans tried")
