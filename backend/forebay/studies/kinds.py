"""The table of kinds. A kind's package is imported only when a study of that kind comes."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from forebay.errors import InputError, suggest
from forebay.files import parse_document
from forebay.search.watch import Watch
from forebay.series.export import Hydrograph
from forebay.series.forecast import Forecast
from forebay.studies.common import Result, Settings, System

KINDS = {
    "flood": "forebay.studies.flood.kind",
    "hindcast": "forebay.studies.hindcast.kind",
    "pumping": "forebay.studies.pumping.kind",
}


@dataclass(frozen=True)
class Kind:
    of_system: str  # the kind of system that it is for
    system: type[System]
    settings: type[Settings]
    result: type[Result]
    read_forecast: Callable[[object, Path | None, str], Any]  # as a study has it, its folder, the system's zone
    check_forecast: Callable[[Any, Forecast], list[str]]  # refuses one that does not fit a system; gives its doubts
    prepare: Callable[[Any, Any, Any], Any]  # system, forecast, settings → problem; refuses what is inconsistent
    solve: Callable[[Any, Watch], Result]
    tables: Callable[[Any, Any], dict[str, list[list[Any]]]]  # system, result → each CSV file, the main one first
    read_system: Callable[[bytes, str], dict[str, Any]] = parse_document  # a file and its name → the document
    files: Callable[[Any, Any], dict[str, str]] = lambda *_: {}  # problem, result → each other file's text, by name
    series: Callable[[Any, Any], list[Hydrograph]] = lambda *_: []  # system, result → what goes out as PI-XML
    takes_forecast: bool = True


def kind_named(name: object) -> Kind:
    if not isinstance(name, str) or name not in KINDS:
        raise InputError("kind", f"There is no kind of study '{name}'. {suggest(str(name), KINDS)}")
    kind: Kind = import_module(KINDS[name]).KIND
    return kind
