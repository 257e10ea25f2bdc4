"""What the user can say about a file that the file does not say itself."""

from typing import Literal

from forebay.documents import Document
from forebay.series.forecast import Values
from forebay.series.units import FlowUnit
from forebay.series.zones import ZoneName

DateOrder = Literal["day_first", "month_first"]
DecimalMark = Literal["point", "comma"]


class Reading(Document):
    """How to read a table of flows."""

    values: Values = "instantaneous"
    """Whether a value holds at its time, or is the mean over the step that starts then."""
    unit: FlowUnit | None = None
    """The unit of columns whose heading states none: m3/s (the default), L/s, cfs, kcfs, ML/d, m3/h or m3/d."""
    timezone: ZoneName | None = None
    """The zone of times without an offset: a name such as Europe/Warsaw, or an offset such as +01:00."""
    date_order: DateOrder | None = None
    """Needed only when dates such as 03/04/2025 can be read both ways."""
    decimal: DecimalMark | None = None
    """Needed only when numbers such as 1,250 can be read both ways."""
