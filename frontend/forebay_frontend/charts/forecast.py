"""The chart of a forecast."""

from itertools import cycle

from forebay.series.forecast import Forecast
from forebay.studies.flood.columns import match_columns
from forebay.studies.flood.result import Fan
from forebay.studies.flood.system import FloodSystem
from forebay_frontend.charts.chart import SERIES, Chart, Line, wall_clock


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
    return Chart("Local inflow", "m³/s", wall_clock(forecast.edges(), system.timezone), lines)
