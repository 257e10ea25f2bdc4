"""When the gates may move. Once that is fixed, the best levels are a linear program."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from forebay.arrays import Floats
from forebay.studies.flood.orders import STILL

Ramps = tuple[float, float]  # the most rise and the most fall in a step


@dataclass(frozen=True, order=True)
class Move:
    """An order's move. It takes `length` steps, all but the last at the full ramp rate."""

    start: int
    length: int = 1
    rising: bool = True

    @property
    def end(self) -> int:
        return self.start + self.length


Moves = tuple[Move, ...]  # one dam's, in order of time; the first starts at step 0


def allowed(moves: Moves, ramps: Ramps, steps: int) -> tuple[Floats, Floats]:
    """The least and the most change in each step; line 0 is for rises and line 1 for falls."""
    least, most = np.zeros((2, steps)), np.zeros((2, steps))
    for move in moves:
        if move.length == 1:
            most[:, move.start] = ramps
        else:
            way = int(not move.rising)
            least[way, move.start : move.end - 1] = most[way, move.start : move.end] = ramps[way]
    return least, most


def windows(moves: Moves, width: int, steps: int) -> list[slice]:
    """The steps within `width` of each move that are nearer to it than to its neighbours."""
    borders = [0, *((early.end + late.start + 1) // 2 for early, late in pairwise(moves)), steps]
    return [
        slice(max(low, move.start - width), min(high, move.end + width))
        for move, (low, high) in zip(moves, pairwise(borders), strict=True)
    ]


def arranged(changes: Sequence[tuple[float, float]], ramps: Ramps, steps: int) -> Moves:
    """Moves for changes of (middle step, size), pushed apart where they would overlap."""
    moves: list[Move] = []
    for middle, size in changes:
        length = max(1, math.ceil(abs(size) / ramps[size < 0] - 1e-6))
        start = max(moves[-1].end, round(middle - (length - 1) / 2)) if moves else 0
        if start < steps:
            moves.append(Move(start, min(length, steps - start), size >= 0))
    return tuple(moves)


def gathered(change: Floats, spans: Sequence[slice], ramps: Ramps) -> Moves:
    """One move for all the change in each span, at its centre, so that the volume released after it is the same."""
    changes = []
    for index, span in enumerate(spans):
        size, weight = float(change[span].sum()), np.abs(change[span])
        if index == 0 or abs(size) > STILL:
            changes.append((span.start + float(weight @ np.arange(len(weight)) / max(weight.sum(), STILL)), size))
    return arranged(changes, ramps, len(change))


def fitted(release: Floats, before: float | None, count: int, ramps: Ramps) -> Moves:
    """Moves that imitate a free plan: its neighbouring stretches are merged, the most alike first (Ward's rule)."""
    starts = np.flatnonzero(np.abs(np.diff(release, prepend=np.inf)) > STILL)
    while True:
        lengths = np.diff(starts, append=len(release))
        levels = np.add.reduceat(release, starts) / lengths
        if len(starts) <= count:
            break
        loss = np.diff(levels) ** 2 * lengths[1:] * lengths[:-1] / (lengths[1:] + lengths[:-1])
        starts = np.delete(starts, 1 + loss.argmin())
    sizes = np.diff(levels, prepend=levels[0] if before is None else before)
    return arranged(list(zip(starts.tolist(), sizes.tolist(), strict=True)), ramps, len(release))


def neighbours(moves: Moves, index: int, ramps: Ramps, steps: int) -> Iterator[Moves]:
    """The timings in which one move starts or ends a step earlier or later."""
    move = moves[index]
    earliest = moves[index - 1].end if index else 0
    latest = moves[index + 1].start if index + 1 < len(moves) else steps
    nudges = [(-1, 0), (1, 0)]
    if math.isfinite(ramps[not move.rising]):
        nudges += [(0, 1), (0, -1), (-1, 1), (1, -1)]
    for later, longer in nudges:
        other = replace(move, start=move.start + later, length=move.length + longer)
        if other.length > 0 and earliest <= other.start and other.end <= latest and (index or not later):
            yield (*moves[:index], other, *moves[index + 1 :])
