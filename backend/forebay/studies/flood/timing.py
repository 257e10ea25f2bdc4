"""When the gates move."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from forebay.arrays import Floats
from forebay.studies.flood.orders import STILL

Rates = tuple[float, float]  # the most rise and the most fall in a step


class Move(NamedTuple):
    """An order's move. It takes `length` steps, all but the last at the full rate. A single step may go either way."""

    start: int
    length: int = 1
    falling: bool = False

    @property
    def end(self) -> int:
        return self.start + self.length


Moves = tuple[Move, ...]  # one dam's, in order of time; the first starts at step 0


def allowed(moves: Moves, rates: Rates, steps: int) -> tuple[Floats, Floats]:
    """The least and the most change in each step; line 0 is for rises and line 1 for falls."""
    least, most = np.zeros((2, steps)), np.zeros((2, steps))
    for move in moves:
        if move.length == 1:
            most[:, move.start] = rates
        else:
            way = int(move.falling)
            least[way, move.start : move.end - 1] = most[way, move.start : move.end] = rates[way]
    return least, most


def arranged(changes: Sequence[tuple[float, float]], rates: Rates, steps: int, jumps: bool) -> Moves:
    """Moves for changes of (middle step, size), pushed apart where they would overlap.

    With `jumps` there is no release before the start, so the first move takes no time.
    """
    moves = [Move(0)] if jumps else []
    for middle, size in changes[jumps:]:
        length = max(1, math.ceil(abs(size) / rates[size < 0] - 1e-6))
        start = max(moves[-1].end, round(middle - (length - 1) / 2)) if moves else 0
        if start < steps and (abs(size) > STILL or not moves):
            moves.append(Move(start, min(length, steps - start), length > 1 and size < 0))
    return tuple(moves)


def fitted(release: Floats, before: float | None, count: int, rates: Rates) -> Moves:
    """Moves that imitate a free plan: its neighbouring stretches are merged, the most alike first (Ward's rule)."""
    starts = np.flatnonzero(np.abs(np.diff(release, prepend=np.inf)) > STILL)
    while True:
        lengths = np.diff(starts, append=len(release))
        levels = np.add.reduceat(release, starts) / lengths
        if len(starts) <= count:
            break
        loss = np.diff(levels) ** 2 * lengths[1:] * lengths[:-1] / (lengths[1:] + lengths[:-1])
        starts = np.delete(starts, 1 + loss.argmin())
    sizes = np.diff(levels, prepend=before or 0.0)
    return arranged(list(zip(starts.tolist(), sizes.tolist(), strict=True)), rates, len(release), before is None)


def room(moves: Moves, index: int, steps: int) -> tuple[int, int]:
    """The earliest start and the latest end that a move's neighbours leave it."""
    return moves[index - 1].end if index else 0, moves[index + 1].start if index + 1 < len(moves) else steps


def neighbours(moves: Moves, index: int, size: float, rates: Rates, steps: int) -> Iterator[Moves]:
    """The timings in which one move, of this size, starts or ends a step earlier or later."""
    move, (earliest, latest) = moves[index], room(moves, index, steps)
    nudges = [(-1, 0), (1, 0)] if index else []
    rate = rates[size < 0]
    if abs(size) > move.length * rate - STILL:
        nudges += [(0, 1), (-1, 1)]
    elif move.length > 1 and abs(size) < (move.length - 1) * rate + STILL:
        nudges += [(0, -1), (1, -1)]
    for later, longer in nudges:
        other = Move(move.start + later, move.length + longer, size < 0 and move.length + longer > 1)
        if earliest <= other.start and other.end <= latest and (index or not later):
            yield (*moves[:index], other, *moves[index + 1 :])
