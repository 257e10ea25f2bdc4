"""Several plans on one chart for each place."""

from collections.abc import Iterator, Sequence

from forebay.phrases import figure
from forebay.studies.flood.system import FloodSystem, Point, Reservoir
from forebay_frontend.charts.chart import SERIES, Chart, Line, limit, wall_clock
from forebay_frontend.charts.flood import Beside, line_of

MOST_PLANS = len(SERIES)


def comparison_charts(system: FloodSystem, plans: Sequence[Beside]) -> Iterator[Chart]:
    ends = wall_clock([min(plan.times[0] for plan in plans), max(plan.times[-1] for plan in plans)], system.timezone)

    def lines(series: str, place: str) -> list[Line]:
        coloured = zip(plans, SERIES, strict=False)
        return [line for plan, colour in coloured for line in line_of(plan, series, place, system.timezone, colour)]

    for point in (place for place in reversed(system.places.values()) if isinstance(place, Point)):
        safe = limit(f"Safe flow {figure(point.safe_flow)}", point.safe_flow, 2)
        yield Chart(f"Flow at {point.label}", "m³/s", ends, [*lines("flow", point.id), safe])
    for dam in (place for place in system.places.values() if isinstance(place, Reservoir)):
        top = limit(f"Top {figure(dam.max_storage)}", dam.max_storage, 2)
        yield Chart(f"{dam.label}: release", "m³/s", ends, lines("release", dam.id))
        yield Chart(f"{dam.label}: storage", "hm³", ends, [*lines("storage", dam.id), top], from_zero=False)
