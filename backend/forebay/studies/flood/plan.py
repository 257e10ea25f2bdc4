"""What a method decides, before it is replayed."""

from dataclasses import dataclass

from forebay.studies.flood.problem import Series
from forebay.studies.flood.result import BasicRule, Convergence


@dataclass(frozen=True, eq=False)
class Plan:
    release: Series
    bound: float | None  # the peak that no plan within the limits can get under; None if there is no such plan
    search: Convergence | None = None
    basic_rule: BasicRule | None = None
