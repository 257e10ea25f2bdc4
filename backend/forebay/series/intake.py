"""The one way in for a file of flows, on the command line, in the API and on the page. Its content tells its format.

A file is first opened, which needs nothing from the user and tells its source. Then it is read as the user says.
"""

import hashlib
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from importlib import import_module

from forebay.code_pages import guessed_text
from forebay.errors import InputError
from forebay.series.forecast import Forecast
from forebay.series.grid import Grid, read_grid
from forebay.series.reading import Reading
from forebay.series.records import Series
from forebay.series.regular import regular_forecast
from forebay.series.stations import Station, station_series
from forebay.series.tables import table_series

# Each format's mark and its module in `formats`, which is imported only for such a file.
_BINARY = {b"\x89HDF": "netcdf", b"CDF\x01": "netcdf", b"CDF\x02": "netcdf", b"CDF\x05": "netcdf", b"ZDSS": "dss"}
_BEGINNINGS = {
    r"<[?!a-z][^,;\t]*>|<[\w:]+\s+[\w:]+=": "markup",
    r'\{\s*["}]|\[\s*[\[{"\]]': "json_files",
    r"(?=.*STATION_ID)(?=.*SENSOR_(NUMBER|TYPE))": "cdec",
    r'"?GMT"?([,;\t]).*\n *("")? *\1 *"?[A-Z]{3,4}\b': "cnrfc",
    r'[\s"]*\d{9}[\s"]*[,;][\s"]*[^\W\d]': "imgw",
}
_LINES = {r"\n(?i:agency_cd)\t": "usgs", r"\n\.[ABE]R? +\w+ +\d{4}": "shef"}  # below any comments
_NO_DATA = {
    r"<(!doctype html|html|head|body)\b|<.*<html": "an HTML web page, perhaps an error page. Download the data again",
    r"\{\\rtf": "rich text, not a table. Save it as plain text",
}


@dataclass(frozen=True)
class Opened:
    name: str
    format: str
    source: str  # the same for the next file from the same hands: it has the same format and the same columns
    warnings: tuple[str, ...]
    reader: Callable[[Reading, list[str]], list[Series]]

    def series(self, reading: Reading) -> tuple[list[Series], list[str]]:
        """The flows as they stand in the file, and the warnings."""
        warnings = list(self.warnings)
        found = self.reader(reading, warnings)
        return found, list(dict.fromkeys(warnings))

    def forecast(self, reading: Reading) -> Forecast:
        found, warnings = self.series(reading)
        return regular_forecast(found, reading, self.name, warnings)


def read_forecast(data: bytes, name: str, reading: Reading) -> Forecast:
    """Messages call the file `name`."""
    return open_file(data, name, reading.sheet).forecast(reading)


def open_file(data: bytes, name: str, sheet: str | None = None) -> Opened:
    warnings: list[str] = []
    if data.startswith(b"PK\x03\x04"):
        from forebay.series.formats.workbook import sheet_grid

        return _table("Workbook", sheet_grid(data, name, sheet, warnings), warnings)
    for mark, module in _BINARY.items():
        if data.startswith(mark):
            return _agency(module, data, name, warnings)
    text = guessed_text(data, name, warnings, "column names")
    head = text[:100_000].replace("\r\n", "\n").replace("\r", "\n").lstrip()
    if not text or text.isspace():
        raise InputError(name, "The file is empty. It needs a header, then a time and a flow in each row.")
    for pattern, kind in _NO_DATA.items():
        if re.match(pattern, head[:2000], re.IGNORECASE | re.DOTALL):
            raise InputError(name, f"This is {kind}.")
    known = [module for pattern, module in _BEGINNINGS.items() if re.match(pattern, head, re.IGNORECASE)]
    for module in known or [module for pattern, module in _LINES.items() if re.search(pattern, f"\n{head}")]:
        return _agency(module, _as_published(module, data, text, warnings), name, warnings)
    return _table("Table", read_grid(text, name, warnings), warnings)


def _as_published(module: str, data: bytes, text: str, warnings: list[str]) -> str:
    """IMGW's code page is known, and need not be guessed."""
    if module != "imgw" or not warnings:
        return text
    warnings.clear()
    return data.decode("cp1250", "replace")


def _table(kind: str, grid: Grid, warnings: list[str]) -> Opened:
    return Opened(grid.name, kind, _source("Table", grid.header), tuple(warnings), partial(table_series, grid))


def _agency(module: str, content: bytes | str, name: str, warnings: list[str]) -> Opened:
    read: Callable[..., tuple[str, list[Station]]] = import_module(f"forebay.series.formats.{module}").read
    kind, stations = read(content, name, warnings)
    source = _source(kind, (f"{own.code} {own.quantity}" for own in stations))
    return Opened(name, kind, source, tuple(warnings), partial(station_series, name, stations))


def _source(kind: str, names: Iterable[str]) -> str:
    return hashlib.sha256(repr([kind, *sorted({name.casefold() for name in names})]).encode()).hexdigest()
