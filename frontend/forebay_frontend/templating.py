"""Renders templates. All that they print is escaped."""

from datetime import UTC, datetime
from typing import Any

from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from forebay.phrases import clock, figure, reading, span
from forebay.version import VERSION


def _exact(value: object) -> str:
    """A value for a form's field, with no digit lost and none added."""
    return "" if value is None else repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _age(time: datetime) -> str:
    return span(datetime.now(UTC) - time)


templates = Environment(
    loader=PackageLoader("forebay_frontend"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters |= {"figure": figure, "reading": reading, "clock": clock, "exact": _exact, "age": _age, "span": span}
templates.globals["version"] = VERSION


def page(template: str, status: int = 200, **values: Any) -> HTMLResponse:
    return HTMLResponse(templates.get_template(template).render(values), status, {"Cache-Control": "no-store"})
