"""A result as one HTML file that needs no server."""

from markupsafe import Markup

from forebay.studies.common import Result, Settings, System
from forebay_frontend import assets
from forebay_frontend.charts.flood import plan_charts
from forebay_frontend.templating import templates


def report(system: System, settings: Settings, result: Result) -> str:
    scripts = [assets.plotly_script(), (assets.STATIC / "charts.js").read_bytes()]
    return templates.get_template("report.html").render(
        system=system,
        settings=settings,
        result=result,
        charts=plan_charts(system, settings, result),
        style=Markup((assets.STATIC / "forebay.css").read_text(encoding="utf-8")),
        scripts=[Markup(script.decode()) for script in scripts],
    )
