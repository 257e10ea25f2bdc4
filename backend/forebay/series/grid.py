"""From delimited text to columns of cells: the delimiter, the header, and which rows hold data."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

from forebay.errors import InputError
from forebay.series import headings
from forebay.series.limits import MOST_COLUMNS, MOST_VALUES, check_size
from forebay.series.numbers import is_missing, is_number
from forebay.series.stamps import is_date
from forebay.series.units import flow_unit, is_other_quantity

Row = tuple[int, list[str]]  # the line that it starts on, and its cells

_HEAD_ROWS, _HEAD_LETTERS = 300, 1_000_000  # where the header is looked for
_DELIMITERS = "\t;,|"  # a comma comes late, since it may be a decimal mark
_SEP = re.compile(r'\s*"?sep=([^\w\s"]|\t)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_TOTAL = re.compile(r"(sub|grand )?totals?\b|(sum|suma|summe|razem|mean|average|avg|max|min|peak)(imum)?\b", re.I)


@dataclass(frozen=True, eq=False)
class Grid:
    name: str
    delimiter: str
    header: list[str]
    header_line: int
    date_column: int
    columns: list[list[str]]  # trimmed cells
    lines: list[int]  # of each row
    notes: list[Row]  # titles, comments and footnotes

    def locate(self, row: int, heading: str | None) -> str:
        return f"{self.name}, row {self.lines[row]}" + (f", column '{heading}'" if heading else "")

    def locate_column(self, index: int) -> str:
        column = f"'{self.header[index]}'" if self.header[index] else index + 1
        return f"{self.name}, row {self.header_line}, column {column}"


def read_grid(text: str, name: str, warnings: list[str]) -> Grid:
    delimiters = _DELIMITERS
    if stated := _SEP.match(text):
        delimiters, text = stated[1], re.sub(r"[^\r\n]", "", stated[0]) + text[stated.end() :]
    delimiter, first, date_column = _first_data(text[:_HEAD_LETTERS], name, delimiters)
    # No table within the limits has this many cells, and splitting them would take long.
    check_size(name, values=text.count(delimiter) // 3)
    rows = _rows(text, name, delimiter)
    above = list(islice(rows, first))
    at, header, below = _header(above, name, date_column)
    grid = Grid(name, delimiter, header, above[at][0], date_column, [], [], above[:at])
    _fill(grid, chain(below, rows), [cell.strip() for cell in above[at][1]], warnings)
    return grid


def _rows(text: str, name: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    line = 1
    unclosed = "A quote opens here and is not closed. Close or remove it."
    try:
        for cells in reader:
            if reader.line_num > line:
                # A cell may run over several lines, but one that swallows rows of data has lost its closing quote.
                inner = (part for cell in cells for part in cell.splitlines()[1:] if delimiter in part)
                if any(is_date(cell.strip(' "')) for part in inner for cell in part.split(delimiter)):
                    raise InputError(f"{name}, row {line}", unclosed)
                cells = [" ".join(cell.split()) for cell in cells]
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name}, row {line}", "A cell here is far too long. Look for an unclosed quote.") from None


def _first_data(head: str, name: str, delimiters: str) -> tuple[str, int, int]:
    """The delimiter, and the index and date column of an early row of data."""
    found, refusals = [], []
    for rank, delimiter in enumerate(delimiters):
        rows = []
        try:
            for _, cells in islice(_rows(head, name, delimiter), _HEAD_ROWS):
                rows.append([cell.strip() for cell in cells[:20]])
        except InputError as error:
            refusals.append(error)
        dates = [next((i for i, cell in enumerate(row) if is_date(cell)), None) for row in rows]
        for index, (row, column) in enumerate(zip(rows, dates, strict=True)):
            if column is not None and len(row) > 1 and not _is_comment(row):
                # A title may hold a date too, but seldom with a number beside it and another date below.
                has_number = any(is_number(cell) for i, cell in enumerate(row) if i != column)
                found.append((not has_number, column not in dates[index + 1 : index + 2], rank, index, column))
    if found:
        *_, rank, index, column = min(found)
        return delimiters[rank], index, column
    if refusals:
        raise refusals[0]
    if len(head.strip().splitlines()) == 1:
        raise InputError(name, "There are no rows of data, only a header. Add a row for each time.")
    raise InputError(
        name,
        "There are no rows with a date and a flow. Write dates in full, such as 2025-07-01 14:00, "
        "and separate the columns with commas, semicolons or tabs.",
    )


def _header(above: list[Row], name: str, date_column: int) -> tuple[int, list[str], list[Row]]:
    """The header's index among the rows, its headings with any row of units joined on, and the rows below it."""
    units: list[str] = []
    below: list[Row] = []
    for at in reversed(range(len(above))):
        line, cells = above[at]
        row = [headings.tidy(cell[: headings.MOST_LETTERS]) for cell in cells[: MOST_COLUMNS + 1]]
        if len(row) > MOST_COLUMNS:
            raise InputError(f"{name}, row {line}", f"There are more than {MOST_COLUMNS:,} columns. Keep fewer.")
        label = row[date_column] if date_column < len(row) else ""
        others = [cell for i, cell in enumerate(row) if cell and i != date_column]
        named = headings.names_time(label) and bool(others)
        numeric = any(others) and all(is_number(cell) or is_missing(cell) for cell in others)
        if not named and (label[:1].isdigit() or is_date(label) or numeric or not others or _is_comment(row)):
            below.insert(0, above[at])
        elif not units and all(map(_is_unit, others)) and any(_has_time(cells) for _, cells in above[:at][-2:]):
            units = [cell.strip("()[]") for cell in row]
        elif not label and at and _has_time(above[at - 1][1][date_column : date_column + 1]):
            raise InputError(f"{name}, row {line}", "This is a second row of headings. Keep one, with a name each.")
        else:
            units += [""] * len(row)
            row[0] = row[0].lstrip("# ") if len(row[0]) > 1 else row[0]
            return at, [f"{text} ({unit})" if unit else text for text, unit in zip(row, units, strict=False)], below
    raise InputError(name, "There is no header above the data. Add a first row of names, such as: time,inflow")


def _has_time(cells: list[str]) -> bool:
    return any(map(headings.names_time, cells)) and (len(cells) == 1 or sum(map(bool, cells)) > 1)


def _is_unit(cell: str) -> bool:
    text = cell.strip("()[]")
    return (
        bool(flow_unit(text))
        or is_other_quantity(text)
        or bool(re.fullmatch(r"-|hh:mm|\S*/[sdh]|mgd|gpm", text.lower()))
    )


def _is_comment(row: list[str]) -> bool:
    # A spreadsheet's #REF! or #### is a fault in a cell, and no comment.
    return row[0].startswith(("#", "//")) and not (is_missing(row[0]) and any(map(is_number, row[1:])))


def _fill(grid: Grid, rows: Iterable[Row], header_cells: list[str], warnings: list[str]) -> None:
    width, at = len(grid.header), grid.date_column
    ensemble = any(map(headings.names_member, grid.header))
    cells: list[str] = []
    dates: set[str] = set()
    labelled = []
    for line, row in rows:
        if len(row) != width or row[at] not in dates or (at and row[0].startswith("#")):
            trimmed = [cell.strip() for cell in row]
            if _is_comment(trimmed) or not (at < len(row) and is_date(trimmed[at])):
                if trimmed != header_cells and _set_aside(grid, line, trimmed):
                    labelled.append(line)
                continue
            dates.add(row[at])
            row = _fitted(grid, line, trimmed)
        cells += row
        grid.lines.append(line)
        if not len(grid.lines) % 1024:
            # Times and members are no values, and each row may be there twice. The exact check comes later.
            rows_each = len(dates) if ensemble else len(grid.lines)
            check_size(grid.name, rows_each // 2, values=min(len(cells) - 3 * len(grid.lines), MOST_VALUES + 1))
    grid.columns.extend(list(map(str.strip, cells[i::width])) for i in range(width))
    if labelled:
        lines = ", ".join(map(str, labelled[:10]))
        warnings.append(f"Rows with a label in place of a time, such as totals, are left out: {lines}.")


def _set_aside(grid: Grid, line: int, row: list[str]) -> bool:
    """Deal with a row that has no date. True if it has figures, which the user should know are left out."""
    label = (row[grid.date_column] if grid.date_column < len(row) else "") or next(filter(None, row), "")
    figures = any(map(is_number, row))
    if _is_comment(row) or not (figures or label[:1].isdigit()):
        if label:
            grid.notes.append((line, row))
        return False
    if _TOTAL.match(label) or not (is_missing(label) or any(map(str.isdigit, label))):
        return True
    cell = row[grid.date_column] if grid.date_column < len(row) else ""
    problem = f"'{cell[:60]}' is not a date and time that Forebay knows" if cell else "The row has no date"
    raise InputError(f"{grid.name}, row {line}", f"{problem}. Write it as 2025-07-01 14:00, or remove the row.")


def _fitted(grid: Grid, line: int, row: list[str]) -> list[str]:
    """The row at the header's width. Only empty cells and remarks may be dropped or made up."""
    width = len(grid.header)
    if len(row) == width:
        return row
    spare = [not heading or headings.names_remarks(heading) for heading in grid.header]
    # An unquoted 1,250 pushes its last digits into a column that would be ignored.
    pushed = len(row) > width and spare[-1] and row[width - 1].isdigit()
    if any(row[width:]) or pushed or not all(spare[len(row) :]):
        advice = "Put numbers that hold a comma in quotes" if len(row) > width and grid.delimiter == "," else ""
        raise InputError(
            f"{grid.name}, row {line}",
            f"The row has {len(row)} cells and the header has {width}. {advice or 'Give each column one cell'}.",
        )
    return (row + [""] * width)[:width]
