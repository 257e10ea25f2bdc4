"""The result of a flood study. Flows are step means in m³/s; storages, in hm³, stand at the steps' edges."""

from datetime import datetime
from typing import Literal

from forebay.documents import Record
from forebay.studies.common import Result, Violation

ByPlace = dict[str, list[float]]


class Order(Record):
    """From `time`, go to `release` as fast as the ramp limits allow, and hold it until the next order."""

    time: datetime
    release: float
    fully_open: bool
    """If so, release all that the outlets pass; `release` is what that is at first."""
    reached: datetime
    """The start of the first step at the full release."""
    storage: float
    """What the reservoir should hold at `time`."""
    level: float | None
    """The same in m, where the reservoir has a table of levels."""


class Convergence(Record):
    """The best and the mean objective of a search's set of points, against the plans tried."""

    evaluations: list[int]
    best: list[float]
    mean: list[float]
    stopped_by: Literal["tolerance", "evaluations", "time"]


class BasicRule(Record):
    """Release q from t0 to t2; the inflow passes q at t1. Times are hours from the start."""

    q: float
    t0: float
    t1: float
    t2: float


class FloodResult(Result):
    peak: float
    """The highest flow at `peak_place`, the river's last place."""
    peak_place: str
    peak_time: datetime
    natural_peak: float
    """The peak with no reservoirs."""
    bound: float | None
    """Proved: no plan that keeps the limits has a lower peak. Null if this plan does not keep them."""
    gap: float | None
    """(peak − bound) / peak"""
    flooding: list[Violation]
    """Where a point's safe flow is passed. A safe flow is a goal, so this leaves the plan feasible."""
    orders: dict[str, list[Order]]
    times: list[datetime]
    """The steps' edges."""
    release: ByPlace
    storage: ByPlace
    inflow: ByPlace
    """All that arrives at each reservoir."""
    flow: ByPlace
    """At each point."""
    natural_flow: ByPlace
    """At each place, with no reservoirs."""
    search: Convergence | None = None
    basic_rule: BasicRule | None = None

    @property
    def alarm(self) -> str | None:
        return super().alarm or ("Above safe flow" if self.flooding else None)

    @property
    def objective(self) -> float:
        return self.peak
