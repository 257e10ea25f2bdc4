"""The table of kinds. A kind's package is imported only when a study of that kind comes."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from forebay.errors import InputError, suggest
from forebay.search.watch import Watch
from forebay.series.forecast import Forecast
from forebay.studies.common import Result, Settings, System

KINDS = {
    "flood": "forebay.studies.flood.kind",
}


@dataclass(frozen=True)
class Kind:
    system: type[System]
    settings: type[Settings]
    result: type[Result]
    check_forecast: Callable[[Any, Forecast], object]  # refuses a forecast that does not fit a system
    prepare: Callable[[Any, Forecast, Any], Any]  # system, forecast, settings → problem; refuses what is inconsistent
    solve: Callable[[Any, Watch], Result]
    tables: Callable[[Any, Any], dict[str, list[list[Any]]]]  # system, result → rows for each CSV file


def kind_named(name: object) -> Kind:
    if not isinstance(name, str) or name not in KINDS:
        raise InputError("kind", f"There is no kind of study '{name}'. {suggest(str(name), KINDS)}")
    kind: Kind = import_module(KINDS[name]).KIND
    return kind
