"""Outages and fixed orders, laid out on the steps."""

import math
from dataclasses import replace
from datetime import timedelta

import numpy as np

from forebay.arrays import Floats
from forebay.errors import InputError
from forebay.series.sources import moment
from forebay.studies.flood.problem import FloodProblem
from forebay.studies.flood.settings import Period


def restricted(problem: FloodProblem) -> FloodProblem:
    """The problem with its `most` and `fixed` releases."""
    most = {name: np.full(problem.steps, dam.max_release) for name, dam in problem.dams.items()}
    fixed: dict[str, Floats] = {}
    unused = []
    for index, outage in enumerate(problem.settings.outages):
        start, end = _in_steps(problem, outage, f"settings.outages[{index}]")
        during = most[outage.reservoir][math.floor(start) : math.ceil(end)]
        during[:] = np.minimum(during, outage.max_release)
        if not len(during):
            unused.append(f"An outage at {problem.dams[outage.reservoir].label} lies outside the plan's time.")
    for index, order in enumerate(problem.settings.fixed_orders):
        start, end = _in_steps(problem, order, where := f"settings.fixed_orders[{index}]")
        during = fixed.setdefault(order.reservoir, np.full(problem.steps, np.nan))[round(start) : round(end)]
        if not np.isnan(during).all():
            raise InputError(f"{where}.start", "This overlaps another fixed order for the same reservoir.")
        during[:] = order.release
        if not len(during):
            unused.append(f"A fixed order for {problem.dams[order.reservoir].label} covers no step of the plan.")
    ramped = {name: _ramped(problem, name, release) for name, release in fixed.items()}
    return replace(problem, most=most, fixed=ramped, warnings=(*problem.warnings, *unused))


def _in_steps(problem: FloodProblem, period: Period, where: str) -> tuple[float, float]:
    """The period's start and end in steps from the plan's start, kept within the plan."""
    start, end = (
        (moment(text, problem.system.timezone, f"{where}.{field}") - problem.times[0]) / timedelta(hours=problem.hours)
        if text
        else otherwise
        for field, text, otherwise in (("start", period.start, -math.inf), ("end", period.end, math.inf))
    )
    if end <= start:
        raise InputError(f"{where}.end", "The end must come after the start.")
    return round(min(max(start, 0), problem.steps), 6), round(min(max(end, 0), problem.steps), 6)


def _ramped(problem: FloodProblem, name: str, fixed: Floats) -> Floats:
    """Where the release before is known too, an order goes to its own as fast as the ramp limits allow."""
    most_rise, most_fall = problem.dams[name].ramps(problem.hours)
    before = problem.settings.initial_release.get(name, math.nan)
    ramped = []
    for wanted in fixed.tolist():
        known = not math.isnan(before + wanted)
        ramped.append(before := min(max(wanted, before - most_fall), before + most_rise) if known else wanted)
    return np.array(ramped)
