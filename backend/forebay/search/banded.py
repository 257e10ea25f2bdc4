"""Normal equations of a sparse matrix whose rows form a chain, as those of time steps do (George and Liu 1981).

In reverse Cuthill-McKee order, Cholesky's factor stays within a narrow envelope below the diagonal.
"""

from typing import NamedTuple

import numpy as np

from forebay.arrays import Floats, Ints
from forebay.compiled import kernel

LOST = 1e-14  # of a diagonal entry: a row with no more than this left depends on those before it


class Matrix(NamedTuple):
    """Column j has the entries from `starts[j]` to `starts[j + 1]`. Two in one place add up."""

    starts: Ints
    rows: Ints
    weights: Floats


class Envelope(NamedTuple):
    """Row i has the columns from `first[i]` to i, and column j of it is `cells[origin[i] + j]`."""

    first: Ints
    origin: Ints
    cells: Floats


def chained(rows: Ints, columns: Ints, weights: Floats, shape: tuple[int, int]) -> tuple[Matrix, Ints, Ints]:
    """From entries in order of their rows: the matrix, each row's place in it, and its envelope's first columns."""
    by_column = np.argsort(columns, kind="stable")
    row_starts, starts = (
        np.append(0, np.bincount(own, minlength=n).cumsum()) for own, n in zip((rows, columns), shape, strict=True)
    )
    place, first = np.full(shape[0], -1), np.arange(shape[0])
    _order(row_starts, columns, starts, rows[by_column], place, first, np.empty_like(place))
    return Matrix(starts, place[rows[by_column]], weights[by_column]), place, first


def envelope(first: Ints) -> Envelope:
    rows = np.arange(len(first))
    ends = np.cumsum(rows - first + 1)
    return Envelope(first, ends - 1 - rows, np.empty(ends[-1]))


@kernel
def _order(row_starts: Ints, columns: Ints, starts: Ints, rows: Ints, place: Ints, first: Ints, queue: Ints) -> None:
    """Breadth first from row 0, and numbered backwards."""
    last, queued, unseen = len(place) - 1, 0, 0
    for turn in range(len(place)):
        if turn == queued:
            while place[unseen] >= 0:
                unseen += 1
            queue[queued], place[unseen] = unseen, last - queued
            queued += 1
        row = queue[turn]
        for entry in range(row_starts[row], row_starts[row + 1]):
            for other in range(starts[columns[entry]], starts[columns[entry] + 1]):
                if place[rows[other]] < 0:
                    queue[queued], place[rows[other]] = rows[other], last - queued
                    queued += 1
                if place[rows[other]] < first[last - turn]:
                    first[last - turn] = place[rows[other]]


@kernel
def factorise(matrix: Matrix, scales: Floats, factor: Envelope) -> None:
    """Cholesky's factor of matrix · diag(scales) · matrixᵀ, with the inverse of its diagonal."""
    starts, rows, weights = matrix
    first, origin, cells = factor
    for cell in range(len(cells)):
        cells[cell] = 0.0
    for column in range(len(scales)):
        for a in range(starts[column], starts[column + 1]):
            at, weight = origin[rows[a]], weights[a] * scales[column]
            for b in range(starts[column], starts[column + 1]):
                if rows[b] <= rows[a]:
                    cells[np.uint64(at + rows[b])] += weight * weights[b]
    for i in range(len(first)):
        own, squares = origin[i], 0.0
        for j in range(first[i], i):
            k = first[i] if first[i] > first[j] else first[j]
            value = (cells[own + j] - _dot(cells, own + k, cells, origin[j] + k, j - k)) * cells[origin[j] + j]
            cells[own + j] = value
            squares += value * value
        left = cells[own + i] - squares
        cells[own + i] = 1 / np.sqrt(left) if left > LOST * cells[own + i] else 0.0


@kernel
def solve(factor: Envelope, x: Floats) -> None:
    """Turns a right-hand side into the solution."""
    first, origin, cells = factor
    for i in range(len(first)):
        x[i] = (x[i] - _dot(cells, origin[i] + first[i], x, first[i], i - first[i])) * cells[origin[i] + i]
    for i in range(len(first) - 1, -1, -1):
        own, value = np.uint64(origin[i]), x[i] * cells[origin[i] + i]
        x[i] = value
        for j in range(np.uint64(first[i]), np.uint64(i)):
            x[j] -= cells[own + j] * value


@kernel
def _dot(a: Floats, from_a: int, b: Floats, from_b: int, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += a[np.uint64(from_a + k)] * b[np.uint64(from_b + k)]  # An index with no sign needs no check.
    return total


@kernel
def times(matrix: Matrix, x: Floats, into: Floats) -> None:
    """Adds matrix · x."""
    for column in range(len(x)):
        for entry in range(np.uint64(matrix.starts[column]), np.uint64(matrix.starts[column + 1])):
            into[np.uint64(matrix.rows[entry])] += matrix.weights[entry] * x[column]


@kernel
def transposed_times(matrix: Matrix, y: Floats, into: Floats) -> None:
    """Adds matrixᵀ · y."""
    for column in range(len(into)):
        for entry in range(np.uint64(matrix.starts[column]), np.uint64(matrix.starts[column + 1])):
            into[column] += matrix.weights[entry] * y[np.uint64(matrix.rows[entry])]
