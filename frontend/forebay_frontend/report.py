"""A result as one HTML file that needs no server."""

from typing import Any

from markupsafe import Markup

from forebay.studies.kinds import kind_named
from forebay_frontend import assets
from forebay_frontend.charts.flood import PlanCharts
from forebay_frontend.charts.pumping import DayCharts
from forebay_frontend.templating import templates

CHARTS = {"flood": PlanCharts, "pumping": DayCharts}  # by the kind of system, as the folders of templates are


def report(system: Any, settings: Any, result: Any) -> str:
    kind = kind_named(result.kind).of_system
    scripts = [assets.plotly_script(), (assets.STATIC / "charts.js").read_bytes()]
    return templates.get_template("report.html").render(
        kind=kind,
        system=system,
        settings=settings,
        result=result,
        charts=CHARTS[kind](system, settings, result),
        style=Markup((assets.STATIC / "forebay.css").read_text(encoding="utf-8")),
        scripts=[Markup(script.decode()) for script in scripts],
    )
