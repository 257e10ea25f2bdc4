"""Members share a few programs, and take turns in them from dry to wet. So each solve starts from a near one."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from typing import TypeVar

import numpy as np

from forebay.studies.flood.problem import FloodProblem

T = TypeVar("T")
LANES = 2  # not the machine's cores, since the plan must not depend on the machine


def groups(problems: Sequence[FloodProblem]) -> list[list[int]]:
    """The members of each lane, by index."""
    by_volume = np.argsort([sum(flow.sum() for flow in problem.inflow.values()) for problem in problems], kind="stable")
    return [group.tolist() for group in np.array_split(by_volume, min(LANES, len(problems)))]


def side_by_side(lanes: list[list[int]], in_lane: Callable[[int], Iterator[T]]) -> list[T]:
    """What the lanes yield, in the members' own order. HiGHS lets go of the interpreter while it solves."""
    with ThreadPoolExecutor(len(lanes)) as pool:
        answers = chain(*pool.map(lambda number: list(in_lane(number)), range(len(lanes))))
        by_index = dict(zip(chain(*lanes), answers, strict=True))
    return [by_index[index] for index in sorted(by_index)]
