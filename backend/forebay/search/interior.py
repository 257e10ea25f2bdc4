"""A linear program over time steps, solved by Mehrotra's (1992) interior-point method.

Its work grows in step with the horizon, where that of the simplex method grows with the square or faster.
"""

from collections.abc import Callable

import numpy as np

from forebay.arrays import Flags, Floats, Ints
from forebay.search import banded
from forebay.search.central_path import Path
from forebay.search.expressions import Linear
from forebay.search.linear import Bound, Rows, SolverError
from forebay.search.watch import Watch

MOST_ROUNDS = 120
MOST_CELLS = 12_000_000  # of the envelope
FIXED = 1e-9  # A variable with less room is a constant.
MISFIT = 1e-8
NEAR_ENOUGH = 1e-6  # of the goal: a gap that will do if no smaller one is reached


class InteriorProgram:
    """It is built like a `LinearProgram`, and solved once. No variable can get as far as `far` from 0.

    The search stops when `suffices(value, least)` says so of a solution's goal and the bound on it.
    """

    def __init__(self, far: float, suffices: Callable[[float, float], bool], watch: Watch) -> None:
        self._far, self._suffices, self._watch = far, suffices, watch
        self._bounds: list[Floats] = []
        self._equations: list[Linear] = []  # each equal to 0
        self._duals = self.solution = np.empty(0)
        self.least = -np.inf  # No solution has a lower goal: the duals prove it, however early the search stops.

    def variables(self, count: int, low: Bound = 0.0, high: Bound = np.inf) -> Linear:
        first = sum(own.shape[1] for own in self._bounds)
        self._bounds.append(np.array([np.full(count, low), np.full(count, high)], float))
        return Linear(np.arange(first, first + count)[None], np.ones((1, count)), np.zeros(count))

    def define(self, variables: Linear, expression: Linear) -> Rows:
        first = sum(map(len, self._equations))
        self._equations.append(equation := variables - expression)
        return Rows(np.arange(first, first + len(equation)), equation.constant)

    def minimise(self, goal: Linear) -> float:
        """Raises SolverError if it gets nowhere, as it does when the constraints contradict each other."""
        low, high = np.hstack(self._bounds)
        low, high = np.where(np.isinf(low), -self._far, low), np.where(np.isinf(high), self._far, high)
        costs = np.bincount(goal.columns.ravel(), goal.weights.ravel(), len(low)).astype(float)
        free = high - low > FIXED
        self.solution = np.where(free, 0.0, low)
        wanted = -np.concatenate([own.at(self.solution) for own in self._equations])
        matrix, place, first = banded.chained(*self._entries(free), (len(wanted), int(free.sum())))
        if (np.arange(len(first)) - first).sum() > MOST_CELLS:
            raise SolverError("The program is too wide for a banded factor")
        wanted[place] = wanted.copy()
        constant = float(goal.at(self.solution)[0])
        path = Path(matrix, banded.envelope(first), wanted, costs[free], low[free], high[free])
        value = np.inf
        for _ in range(MOST_ROUNDS):
            if path.misfit() <= MISFIT:
                self.least = max(self.least, path.least() + constant)
                self.solution[free], self._duals = path.x.clip(low[free], high[free]), path.duals[place]
                if self._suffices(value := path.value() + constant, self.least):
                    return value
            if path.is_stuck() or self._watch.expired():
                break
            path.advance()
        if value - self.least < NEAR_ENOUGH * (abs(value) + path.first_gap):
            return value
        raise SolverError("The interior-point method found no optimum")

    def value(self, expression: Linear) -> Floats:
        return expression.at(self.solution)

    def row_prices(self, rows: Rows) -> Floats:
        return self._duals[rows.indices]

    def _entries(self, free: Flags) -> tuple[Ints, Ints, Floats]:
        """The rows, columns and weights of the variables that are free to move."""
        terms = np.concatenate([np.full(len(own), len(own.columns)) for own in self._equations])
        columns = np.concatenate([own.columns.T.ravel() for own in self._equations])
        weights = np.concatenate([own.weights.T.ravel() for own in self._equations])
        kept = np.flatnonzero(free[columns] & (weights != 0))
        return np.arange(len(terms)).repeat(terms)[kept], (free.cumsum() - 1)[columns[kept]], weights[kept]
