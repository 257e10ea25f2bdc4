"""A forecast from a delimited table: bytes, text, a grid of cells, records, and then an even series."""

from datetime import UTC, tzinfo

import numpy as np

from forebay.arrays import Ints
from forebay.errors import InputError
from forebay.series import headings
from forebay.series.clocks import to_utc
from forebay.series.columns import flow_series
from forebay.series.forecast import Forecast
from forebay.series.grid import Grid, read_grid
from forebay.series.limits import check_size
from forebay.series.reading import Reading
from forebay.series.records import Records
from forebay.series.regular import regular_forecast
from forebay.series.stamps import is_clock, read_stamps
from forebay.series.text import table_text
from forebay.series.zones import zone


def read_forecast(data: bytes, name: str, reading: Reading) -> Forecast:
    """The forecast in a CSV or TSV file, or in pasted cells. Messages call the file `name`."""
    warnings: list[str] = []
    grid = read_grid(table_text(data, name, warnings), name, warnings)
    return regular_forecast(read_records(grid, reading, warnings), reading.values, warnings)


def read_records(grid: Grid, reading: Reading, warnings: list[str]) -> Records:
    """What a grid holds, with its gaps and missing values still in it."""
    time_columns, written = _times(grid)
    member_columns = [i for i, heading in enumerate(grid.header) if headings.names_member(heading)]
    members, member_of_row = _members(grid, member_columns)
    stamps = read_stamps(written, reading.date_order, grid.locate, warnings)
    series = flow_series(grid, {*time_columns, *member_columns}, reading, warnings)
    if members and any(found.member is not None for found in series):
        message = "Members are given both in this column and in columns of their own. Keep one of the two."
        raise InputError(grid.locate_column(member_columns[0]), message)
    local = _zone(grid, time_columns, reading, warnings) if stamps.offsets is None else None
    times = to_utc(stamps, local, member_of_row, [found.flows for found in series], grid.locate, warnings)
    return Records(times, written, series, member_of_row, members, grid.name, grid.locate)


def _times(grid: Grid) -> tuple[list[int], list[str]]:
    """The columns that hold the date, the time of day and the offset, and each row's text of them."""
    used, parts = [grid.date_column], [grid.columns[grid.date_column]]
    if ":" not in parts[0][0]:
        for index, cells in enumerate(grid.columns):
            named = headings.names_clock(grid.header[index])
            if index != grid.date_column and (named or is_clock(cells[0])):
                used.append(index)
                parts.append(_clock_cells(grid, index))
                break
    for index, heading in enumerate(grid.header):
        if headings.names_zone(heading):
            used.append(index)
            parts.append(grid.columns[index])
    return used, parts[0] if len(parts) == 1 else list(map(" ".join, zip(*parts, strict=True)))


def _clock_cells(grid: Grid, index: int) -> list[str]:
    cells = grid.columns[index]
    distinct = dict.fromkeys(cells)
    if all(cell.isdigit() for cell in distinct):
        # Whole hours, or 0600 and 1200, of which a spreadsheet drops the leading zeros.
        digits = 4 if max(map(len, distinct)) > 2 else 2
        return [cell.zfill(digits) for cell in cells]
    for cell in distinct:
        if not is_clock(cell):
            where = grid.locate(cells.index(cell), grid.header[index])
            raise InputError(where, f"'{cell[:60]}' is not a time of day. Write it as 14:00.")
    return cells


def _zone(grid: Grid, time_columns: list[int], reading: Reading, warnings: list[str]) -> tzinfo | None:
    """A zone in the heading counts as an offset on every time, so it goes before the user's."""
    given = zone(reading.timezone) if reading.timezone else None
    for index in time_columns:
        if stated := headings.stated_zone(grid.header[index]):
            if stated != (given or UTC):
                warnings.append(f"The times are read as {stated}, as the heading '{grid.header[index]}' says.")
            return stated
    used = given or UTC
    # A title may speak of the time of issue alone, so it is not followed, but neither is it passed over.
    for line, cells in [(grid.header_line, [grid.header[i] for i in time_columns]), *grid.notes[:300]]:
        word = headings.mentioned_zone(" ".join(cells)[:2000])
        if word and headings.stated_zone(word) != used:
            warnings.append(f"Row {line} mentions {word}, but the times are read as {used}. Check timezone.")
            break
    return given


def _members(grid: Grid, member_columns: list[int]) -> tuple[tuple[str, ...], Ints]:
    if not member_columns:
        return (), np.zeros(len(grid.lines), dtype=np.int64)
    if len(member_columns) > 1:
        raise InputError(grid.locate_column(member_columns[1]), "This is a second column of members. Keep one.")
    cells = grid.columns[member_columns[0]]
    label_of = {cell: headings.tidy(cell) for cell in dict.fromkeys(cells)}
    labels = list(dict.fromkeys(label_of.values()))
    check_size(grid.name, members=len(labels))
    if "" in labels:
        where = grid.locate([label_of[cell] for cell in cells].index(""), grid.header[member_columns[0]])
        raise InputError(where, "The cell is empty. Name the member in every row.")
    if all(label.isdecimal() for label in labels):
        labels.sort(key=lambda label: label.zfill(20))
    number = {label: index for index, label in enumerate(labels)}
    return tuple(labels), np.array([number[label_of[cell]] for cell in cells], dtype=np.int64)
