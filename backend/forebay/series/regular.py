"""From rows in any order to a forecast: complete, evenly spaced, and with the same times for every member."""

import numpy as np

from forebay.arrays import Floats, Ints
from forebay.errors import Fault, InputError, refuse
from forebay.series.clocks import EPOCH
from forebay.series.forecast import Forecast, Values
from forebay.series.limits import MOST_FLOW, check_size
from forebay.series.records import Records, Series
from forebay.series.stamps import DAY, MICROSECOND

_MOST_SHOWN = 10


def regular_forecast(records: Records, values: Values, warnings: list[str]) -> Forecast:
    _check_flows(records)
    order = _without_duplicates(records, warnings)
    counts = np.bincount(records.member_of_row[order])
    labels = records.members or tuple(dict.fromkeys(s.member for s in records.series if s.member is not None))
    check_size(records.source, int(counts.max()), len(labels), len(order) * len(records.series))
    by_member = np.split(order, counts.cumsum()[:-1])
    _check_members(records, by_member)
    step = _step(records, by_member[0])
    rows = order.reshape(len(counts), -1)
    by_location: dict[str, list[Series]] = {}
    for series in records.series:
        by_location.setdefault(series.location, []).append(series)
    if labels and not records.members:
        check_size(records.source, values=len(labels) * len(order) * len(by_location))
        flows = {name: _side_by_side(records, found, labels, order, warnings) for name, found in by_location.items()}
    else:
        flows = {name: found[0].flows[rows] for name, found in by_location.items()}
    start = EPOCH + int(records.times[order[0]]) * MICROSECOND
    return Forecast(start, step * MICROSECOND, values, flows, labels, tuple(warnings))


def _check_flows(records: Records) -> None:
    faults: list[Fault] = []
    for series in records.series:
        for row in np.flatnonzero(~(np.abs(series.flows) <= MOST_FLOW))[: _MOST_SHOWN - len(faults)].tolist():
            cell = str(series.cells[row])[:60]
            if not np.isnan(series.flows[row]):
                message = f"'{cell}' is beyond any river (over {MOST_FLOW:,.0f} m³/s). Check the value and its unit."
            elif cell:
                message = f"'{cell}' marks a missing value. Fill in the flow."
            else:
                message = "The cell is empty, so the value is missing. Fill in the flow; write 0 if there is none."
            faults.append(Fault(records.locate(row, series.heading), message))
    refuse(faults)


def _without_duplicates(records: Records, warnings: list[str]) -> Ints:
    """The rows by member and then by time."""
    order = np.lexsort((records.times, records.member_of_row))
    again = (np.diff(records.times[order]) == 0) & (np.diff(records.member_of_row[order]) == 0)
    earlier, later = order[:-1][again], order[1:][again]
    for series in records.series:
        for index in np.flatnonzero(series.flows[earlier] != series.flows[later])[:1]:
            first, second = int(earlier[index]), int(later[index])
            raise InputError(
                records.locate(second, series.heading),
                f"'{records.stamps[second]}' comes twice with different values: {series.cells[second]} here and "
                f"{series.cells[first]} at {records.locate(first, None)}. Keep one, or set timezone if the clocks "
                "went back then.",
            )
    if later.size:
        first_place = records.locate(int(later.min()), None)
        warnings.append(f"Rows that repeat another exactly are left out: {later.size}, the first at {first_place}.")
    return np.delete(order, np.flatnonzero(again) + 1)


def _check_members(records: Records, by_member: list[Ints]) -> None:
    for member, rows in enumerate(by_member[1:], 1):
        if np.array_equal(records.times[rows], records.times[by_member[0]]):
            continue
        for has, lacks in ((0, member), (member, 0)):
            alone = by_member[has][~np.isin(records.times[by_member[has]], records.times[by_member[lacks]])]
            if alone.size:
                raise InputError(
                    records.locate(int(alone[0]), None),
                    f"Member '{records.members[has]}' has '{records.stamps[alone[0]]}' and member "
                    f"'{records.members[lacks]}' has not. Give every member the same times.",
                )


def _step(records: Records, rows: Ints) -> int:
    if len(rows) < 2:
        raise InputError(records.locate(int(rows[0]), None), "There is only one time. A forecast needs at least two.")
    steps = np.diff(records.times[rows])
    lengths, counts = np.unique(steps, return_counts=True)
    step = int(lengths[counts.argmax()])
    if len(lengths) == 1:
        return step
    index = int((steps != step).argmax())
    found, before, row = int(steps[index]), int(rows[index]), int(rows[index + 1])
    advice = "Fill the gap with the missing rows" if found % step == 0 else "Make the steps even"
    if abs(found - step) == DAY // 24:
        advice += ", or check timezone if the clocks changed then"
    raise InputError(
        records.locate(row, None),
        f"'{records.stamps[row]}' comes {_duration(found)} after '{records.stamps[before]}', "
        f"but the step is {_duration(step)}. {advice}.",
    )


def _duration(microseconds: int) -> str:
    for unit, length in (("d", DAY), ("h", DAY // 24), ("min", DAY // 1440)):
        if microseconds % length == 0:
            return f"{microseconds // length} {unit}"
    return f"{microseconds / 1e6:.12g} s"


def _side_by_side(
    records: Records, found: list[Series], labels: tuple[str, ...], order: Ints, warnings: list[str]
) -> Floats:
    """One location's flows, where each member has a column of its own."""
    columns = {series.member: series.flows for series in found}
    location = found[0].location
    if list(columns) == [None]:
        warnings.append(f"'{location}' has no members, so its flows are used for all of them.")
        return np.tile(columns[None][order], (len(labels), 1))
    if None in columns:
        raise InputError(records.source, f"'{location}' is given both with members and without. Keep one of the two.")
    for label in labels:
        if label not in columns:
            raise InputError(records.source, f"Member '{label}' has no '{location}'. Give all the same columns.")
    return np.array([columns[label][order] for label in labels])
