"""The chart of a forecast, or of a file that is not yet one."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

from forebay.series.clocks import EPOCH
from forebay.series.forecast import Forecast
from forebay.series.records import Series
from forebay.series.stamps import MICROSECOND
from forebay.studies.flood.result import Fan
from forebay.studies.flood.system import FloodSystem
from forebay.studies.rivers.columns import match_columns
from forebay_frontend.charts.chart import SERIES, Chart, Line, measured, wall_clock

MOST_TIMES = 20_000


def forecast_chart(system: FloodSystem, forecast: Forecast) -> Chart:
    lines, stepped = [], forecast.values == "period_mean"
    for (name, column), colour in zip(match_columns(system, forecast).items(), cycle(SERIES)):
        label, flows = system.places[name].label, forecast.flows[column]
        if forecast.members:
            fan = Fan.of(flows)
            lines.append(Line(f"{label}, all members", fan.most, colour, stepped=stepped, down_to=fan.least))
            lines.append(Line(f"{label}, median", fan.median, colour, stepped=stepped))
        else:
            lines.append(Line(label, flows[0].tolist(), colour, stepped=stepped))
    return measured("Local inflow", system.measures.flow, wall_clock(forecast.edges(), system.timezone), lines)


def series_chart(system: FloodSystem, found: Sequence[Series]) -> Chart:
    """One member of each of the first locations. A missing value breaks its line."""
    shown, lines, flow = {series.location: series for series in found}.values(), [], system.measures.flow
    for series, colour in zip(shown, SERIES, strict=False):
        moments = [EPOCH + time * MICROSECOND for time in series.times[-MOST_TIMES:].tolist()]
        flows: list[Any] = [None if math.isnan(own) else flow.shown(own) for own in series.flows[-MOST_TIMES:].tolist()]
        lines.append(Line(series.location[:40], flows, colour, x=wall_clock(moments, system.timezone)))
    return Chart("As in the file", flow.symbol, sorted({time for line in lines for time in line.x or ()}), lines)
