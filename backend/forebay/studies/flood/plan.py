"""What a method decides, before it is replayed."""

import math
from dataclasses import dataclass

from forebay.studies.flood.problem import Series
from forebay.studies.flood.result import BasicRule, Bottleneck, Convergence

UNPROVED, HOPELESS = -math.inf, math.inf  # bounds: nothing is known, and no plan keeps the limits


@dataclass(frozen=True, eq=False)
class Plan:
    release: Series
    bound: float  # the peak that no plan within the limits can get under
    bottlenecks: list[Bottleneck] | None = None
    exact: Series | None = None  # the releases to hold these against
    search: Convergence | None = None
    basic_rule: BasicRule | None = None
