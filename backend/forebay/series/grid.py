"""From delimited text to columns of cells: which rows hold data, and which are notes or totals."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

from forebay.errors import InputError
from forebay.series import headings
from forebay.series.cells import distinct, plain_columns
from forebay.series.header import find_data, find_header
from forebay.series.limits import MOST_ROWS, check_size, check_times
from forebay.series.numbers import is_missing, is_number
from forebay.series.rows import Row, cell_at, is_comment, split_rows
from forebay.series.stamps import is_date

_HEAD_LETTERS = 1_000_000  # where the header is looked for
_PLAIN_FROM = 20_000  # letters, under which the quick way gains nothing
_BATCH = 512  # rows between looks at the limits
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
    columns: Sequence[Sequence[str]]  # trimmed cells
    lines: Sequence[int]  # of each row
    notes: list[Row]  # titles, comments and footnotes

    def locate(self, row: int, heading: str | None) -> str:
        return f"{self.name}, row {self.lines[row]}" + (f", column '{heading}'" if heading else "")

    def locate_column(self, index: int) -> str:
        column = f"'{self.header[index]}'" if self.header[index] else index + 1
        return f"{self.name}, row {self.header_line}, column {column}"


def read_grid(text: str, name: str, warnings: list[str], delimiters: str = _DELIMITERS) -> Grid:
    if stated := _SEP.match(text):
        delimiters, text = stated[1], re.sub(r"[^\r\n]", "", stated[0]) + text[stated.end() :]
    delimiter, first, date_column = find_data(text[:_HEAD_LETTERS], name, delimiters)
    # No table within the limits has this many cells, and splitting them would take long.
    check_size(name, values=text.count(delimiter) // 3)
    rows = split_rows(text, name, delimiter)
    above = list(islice(rows, first))
    at, header, below = find_header(above, name, date_column)
    grid = Grid(name, delimiter, header, above[at][0], date_column, [], [], above[:at])
    rest = chain(below, rows)
    first_row = next(rest)
    plain = _plain(grid, text, first_row[0]) if len(text) > _PLAIN_FROM else None
    return plain or _filled(grid, chain([first_row], rest), [cell.strip() for cell in above[at][1]], warnings)


def _plain(grid: Grid, text: str, line: int) -> Grid | None:
    """The grid, if all rows from this line on are plain and dated."""
    above = next(islice(re.finditer(r"\r\n?|\n", text), line - 2, None))
    columns = plain_columns(text[above.end() :], grid.delimiter, len(grid.header))
    if not columns:
        return None
    dates, _ = distinct(columns[grid.date_column])
    check_times(grid.name, len(dates))
    if not all(map(is_date, dates)):
        return None
    check_size(grid.name, values=len(columns[0]) * max(len(columns) - 3, 1))
    return replace(grid, columns=columns, lines=range(line, line + len(columns[0])))


def _filled(grid: Grid, rows: Iterable[Row], header_cells: list[str], warnings: list[str]) -> Grid:
    width, at = len(grid.header), grid.date_column
    cells: list[str] = []
    dates: set[str] = set()
    members: set[str] = set()
    lines: list[int] = []
    labelled = []
    for line, row in rows:
        # Most rows of an ensemble have a date that was seen before, and need no closer look.
        if len(row) != width or row[at] not in dates or (at and row[0].startswith("#")):
            if not any(row):
                continue
            trimmed = [cell.strip() for cell in row]
            if is_comment(trimmed) or not is_date(cell_at(trimmed, at)):
                if trimmed != header_cells and _set_aside(grid, line, trimmed):
                    labelled.append(line)
                continue
            dates.add(row[at])
            row = _fitted(grid, line, trimmed)
        cells += row
        lines.append(line)
        if not len(lines) % _BATCH:
            check_times(grid.name, len(dates))
            _stop_early(grid, cells, members)
    if labelled:
        listed = ", ".join(map(str, labelled[:10]))
        warnings.append(f"Rows of totals, or with another label or a # in front, are left out: {listed}.")
    return replace(grid, columns=[list(map(str.strip, cells[i::width])) for i in range(width)], lines=lines)


def _stop_early(grid: Grid, cells: list[str], members: set[str]) -> None:
    """Give up on a table that is far past the limits. The exact check follows once the forecast is made of it."""
    width, rows = len(grid.header), len(cells) // len(grid.header)
    for index, heading in enumerate(grid.header):
        if headings.names_member(heading):
            members.update(map(str.strip, cells[index - _BATCH * width :: width]))
    check_size(grid.name, members=len(members), values=max(len(cells) - 3 * rows, rows))


def _set_aside(grid: Grid, line: int, row: list[str]) -> bool:
    """Deal with a row that has no date. True if it has figures, which the user should know are left out."""
    cell = cell_at(row, grid.date_column)
    label = cell or next(filter(None, row), "")
    figures = any(map(is_number, row))
    grid.notes.append((line, row))
    if len(grid.notes) > MOST_ROWS:
        raise InputError(f"{grid.name}, row {line}", f"More than {MOST_ROWS:,} rows have no date. Remove them.")
    if is_comment(row) or not (figures or label[:1].isdigit()):
        return figures and len(row) == len(grid.header)
    if _TOTAL.match(label) or not (is_missing(label) or any(map(str.isdigit, label))):
        return True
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
