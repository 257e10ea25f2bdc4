"""Months as people write them, and the month and day of each row."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from forebay.arrays import Ints
from forebay.errors import InputError
from forebay.series.monthly.record import month_number
from forebay.series.reading import DateOrder
from forebay.series.records import Locate
from forebay.series.stamps import DAY, is_date, read_stamps

_GAP, _NAME = r'[ "]*[,;\t|][ "]*', r"[^\W\d_]{3,12}\.?"
_YEAR, _MONTH = r"(?P<year>\d{4})", r"(?P<month>\d\d?)"
_FIRST = r'(?P<before>^[ "]*)'
_LATER = r'(?P<before>^[^\n]*?[,;\t|][ "]*)'
_NO_NUMBERS = (
    rf"{_YEAR}[-/M]{_MONTH}",
    rf"{_MONTH}[-/]{_YEAR}",
    rf"(?P<month>{_NAME})[-/ ](?P<year>\d{{4}}|\d\d)",
    rf"{_YEAR}[-/ ](?P<month>{_NAME})",
)
_FORMS = (  # One that could be a number counts in the first column alone.
    *(_FIRST + form for form in _NO_NUMBERS),
    rf"{_FIRST}{_YEAR}\.?(?P<month>0[1-9]|1[0-2])",
    rf"{_FIRST}{_MONTH}\.{_YEAR}",
    *(_LATER + form for form in _NO_NUMBERS),
)
_ANY_MONTH = rf"(?P<month>\d\d?|{_NAME})"
_YEARS, _MONTHS = "(?:year|yr|rok|jahr)", "(?:month|monat|mon|miesi[aą]c)"
_CELL = r'(?<![^\n,;\t|"#]) *(?:calendar[ _]?)?'  # Any other word before it may make the year a water year.
_IN_COLUMNS = {  # by their headings
    rf"{_CELL}{_YEARS}{_GAP}{_MONTHS}{_GAP}(?:day|tag)\b": rf"{_FIRST}{_YEAR}{_GAP}{_ANY_MONTH}{_GAP}(?P<day>\d\d?)",
    rf"{_CELL}{_YEARS}{_GAP}{_MONTHS}": rf"{_FIRST}{_YEAR}{_GAP}{_ANY_MONTH}",
    rf"{_CELL}{_MONTHS}{_GAP}{_YEARS}\b": rf"{_FIRST}{_ANY_MONTH}{_GAP}{_YEAR}",
}
_LOOKED_AT = 20_000  # letters


def with_full_dates(text: str) -> str:
    """The table with each month written as its first day, and columns of year and month as one."""
    text = re.sub(r"\r\n?", "\n", text)
    for headings, form in _IN_COLUMNS.items():
        found = re.search(headings, text[:_LOOKED_AT], re.I)
        if found and (dated := _dated(f"{text[: found.start()]}date{text[found.end() :]}", form)):
            return dated
    return next(filter(None, (_dated(text, form) for form in _FORMS)), text)


def _dated(text: str, form: str) -> str | None:
    pattern = re.compile(rf'{form}(?=[ "]*(?:[,;\t|]|$))', re.MULTILINE)
    if sum(is_date(_date(match)) for match in pattern.finditer(text[:_LOOKED_AT])) > 2:
        return pattern.sub(lambda match: match["before"] + _date(match), text)
    return None


def refuse_water_years(months: Ints, locate: Locate) -> None:
    """Rows that run from December to January of the same year would be sorted into a record that never was."""
    steps = np.diff(months)
    for way in 1, -1:
        if np.isin(way * steps, (0, 1, -11, 13)).all() and (back := np.flatnonzero(way * steps == -11)).size:
            raise InputError(
                locate(int(back[0]) + 1, None),
                "December and the January next to it have the same year, as in water years. Give calendar years.",
            )


def _date(match: re.Match[str]) -> str:
    year, month, day = match["year"], match["month"], match.groupdict().get("day", "01")
    return f"{year}-{month:0>2}-{day:0>2}" if month.isdigit() else f"{day} {month} {year}"


def months_and_days(
    written: Sequence[str], order: DateOrder | None, locate: Locate, warnings: list[str]
) -> tuple[Ints, Ints]:
    """Of each row: its month, as `month_number` counts, and its day from 0."""
    if all(re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])-01", text) for text in written):  # A generated record has any years.
        return np.array(list(map(month_number, written))), np.zeros(len(written), np.int64)
    try:
        return _read(written, order, locate, warnings)
    except InputError:
        orders: tuple[DateOrder, ...] = () if order else ("day_first", "month_first")
        for tried in orders:  # 01/02/1951 and 01/03/1951 are months, not two days of January.
            with suppress(InputError):
                if len(np.unique(_read(written, tried, locate, [])[1])) == 1:
                    return _read(written, tried, locate, warnings)
        raise


def _read(written: Sequence[str], order: DateOrder | None, locate: Locate, warnings: list[str]) -> tuple[Ints, Ints]:
    stamps = read_stamps(written, order, locate, [])
    dates = (stamps.clocks[stamps.of_row] // DAY).astype("M8[D]")
    months, days = dates.astype("M8[M]").astype(np.int64) + 12 * 1970, (dates - dates.astype("M8[M]")).astype(np.int64)
    if not re.search(r"\d{4}", written[0]):  # A spreadsheet has dropped the centuries. The record ends in the past.
        months, now = np.unwrap(months, period=1200).astype(np.int64), datetime.now(UTC)
        months -= 1200 * -(-(months.max() - 12 * now.year - 11) // 1200)
        warnings.append(f"The years have two digits, and the first is read as {months.min() // 12}.")
    return months, days
