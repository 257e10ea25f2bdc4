"""Mehrotra's (1992) predictor and corrector, for variables that all have two bounds."""

from typing import NamedTuple

import numpy as np

from forebay.arrays import Floats
from forebay.compiled import greater, kernel, lesser
from forebay.search import banded

STIFFNESS = 1e-9  # It holds each step back a little, so that the normal equations keep some digits near the end.
NEARLY = 0.995  # of the way to a bound: the longest step


class Point(NamedTuple):
    """How far each variable is from its bounds, and their prices. A step has the changes of the same."""

    above: Floats
    under: Floats
    low_price: Floats
    high_price: Floats


class Path:
    """On the way to the least costs · x with matrix · x = wanted."""

    def __init__(
        self, matrix: banded.Matrix, factor: banded.Envelope, wanted: Floats, costs: Floats, low: Floats, high: Floats
    ) -> None:
        self.matrix, self.factor, self.wanted, self.costs, self.low, self.high = (
            matrix,
            factor,
            wanted,
            costs,
            low,
            high,
        )
        self.size = max(float(np.median(high - low)), float(np.abs(wanted).mean()) / 4)
        inside = np.minimum(high - low, self.size) / 2
        self.x = np.clip(0.0, low + inside, high - inside)
        above, under, gap = self.x - low, high - self.x, 10 * float(np.abs(costs) @ inside) / len(costs) + 1e-6
        self.point, self.step = Point(above, under, gap / above, gap / under), Point(*np.zeros((4, len(costs))))
        self.first_gap, self.stiffness = gap, STIFFNESS * gap / self.size**2
        self.duals, self.reduced, self.lacking = np.zeros(len(wanted)), costs.copy(), wanted.copy()
        banded.times(matrix, -self.x, self.lacking)

    def is_feasible(self) -> bool:
        return bool(np.abs(self.lacking).max() <= 1e-8 * self.size)

    def is_stuck(self) -> bool:
        """Whether it has run out of digits, or is running away."""
        return not 1e-18 < _gap(self.point, self.step, 0.0, 0.0) / self.first_gap < 1e8

    def least(self) -> float:
        """The Lagrangian's least value, which is a bound whatever the duals are."""
        return float(self.wanted @ self.duals + np.minimum(self.low * self.reduced, self.high * self.reduced).sum())

    def advance(self) -> None:
        """A step straight for the optimum shows how near to aim, and a second one corrects it."""
        point, step = self.point, self.step
        scales = 1 / (point.low_price / point.above + point.high_price / point.under + self.stiffness)
        banded.factorise(self.matrix, scales, self.factor)
        step.above[:] = step.under[:] = 0.0
        _, primal, dual = self._aim(0.0, scales)
        gap = _gap(point, step, 0.0, 0.0)
        aim = gap * (_gap(point, step, primal, dual) / gap) ** 2
        duals, primal, dual = self._aim(aim, scales)
        self.x += primal * step.above
        for own, change, share in zip(point, step, (primal, primal, dual, dual), strict=True):
            own += share * change
        self.duals += dual * duals
        self.lacking, self.reduced = self.wanted.copy(), self.costs.copy()
        banded.times(self.matrix, -self.x, self.lacking)
        banded.transposed_times(self.matrix, -self.duals, self.reduced)

    def _aim(self, gap: float, scales: Floats) -> tuple[Floats, float, float]:
        """Sets Newton's step. Returns that of the duals, and the shares of it that x and the prices can take."""
        push, duals = -self.reduced, self.lacking.copy()
        _pull(self.point, self.step, gap, push)
        banded.times(self.matrix, -scales * push, duals)
        banded.solve(self.factor, duals)
        banded.transposed_times(self.matrix, duals, push)
        return duals, *_follow(self.point, self.step, scales * push)


@kernel
def _gap(point: Point, step: Point, primal: float, dual: float) -> float:
    """The mean product of a distance and its price, after these shares of the step."""
    total = 0.0
    for i in range(len(point.above)):
        total += (point.above[i] + primal * step.above[i]) * (point.low_price[i] + dual * step.low_price[i])
        total += (point.under[i] + primal * step.under[i]) * (point.high_price[i] + dual * step.high_price[i])
    return total / (2 * len(point.above))


@kernel
def _pull(point: Point, step: Point, gap: float, push: Floats) -> None:
    """Puts in the step the prices that would leave this gap, with what the last step's product spoils."""
    for i in range(len(push)):
        step.low_price[i] = (gap - step.above[i] * step.low_price[i]) / point.above[i]
        step.high_price[i] = (gap - step.under[i] * step.high_price[i]) / point.under[i]
        push[i] += step.low_price[i] - step.high_price[i]


@kernel
def _follow(point: Point, step: Point, moves: Floats) -> tuple[float, float]:
    primal = dual = NEARLY
    for i in range(len(moves)):
        up, down = moves[i] / point.above[i], -moves[i] / point.under[i]
        low, high = (
            step.low_price[i] - point.low_price[i] * (1 + up),
            step.high_price[i] - point.high_price[i] * (1 + down),
        )
        step.above[i], step.under[i], step.low_price[i], step.high_price[i] = moves[i], -moves[i], low, high
        primal = greater(primal, -lesser(up, down))
        dual = greater(dual, -lesser(low / point.low_price[i], high / point.high_price[i]))
    return NEARLY / primal, NEARLY / dual
