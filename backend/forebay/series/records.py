"""What a reader hands over: the rows as they were found, before anything is asked of their order or spacing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from forebay.arrays import Floats, Ints

# Names the place of a row (by its index among the rows of data) and, if one is given, of a column.
Locate = Callable[[int, str | None], str]


@dataclass(frozen=True, eq=False)
class Series:
    """One column of flows."""

    heading: str  # as messages name it
    location: str
    member: str | None  # where each member has a column of its own
    flows: Floats  # m³/s, NaN where missing
    cells: Sequence[object]  # as written


@dataclass(frozen=True, eq=False)
class Records:
    times: Ints  # microseconds since 1970, UTC
    stamps: Sequence[str]  # the times as written
    series: Sequence[Series]
    member_of_row: Ints  # indexes `members`; all 0 without a member column
    members: tuple[str, ...]
    source: str
    locate: Locate
