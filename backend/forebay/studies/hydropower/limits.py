"""Holds a replayed plan to its limits, and names each that it passes."""

from collections.abc import Iterator

import numpy as np

from forebay.phrases import clock, figure
from forebay.studies.common import Violation
from forebay.studies.hydropower.problem import HydropowerProblem
from forebay.studies.hydropower.simulator import Replay

TOLERANCE = {"m³/s": 1e-4, "hm³": 1e-4, "MW": 1e-3}  # Less than this is the solver's rounding.
SAYINGS = {
    "min_storage": ("hm³", "falls {} under its least storage"),
    "max_storage": ("hm³", "passes its top by {}"),
    "min_final_storage": ("hm³", "ends {} under its least final storage"),
    "min_release": ("m³/s", "releases {} less than its least release"),
    "max_flow": ("m³/s", "is asked for {} more than its turbines pass"),
    "max_power": ("MW", "makes {} more than its greatest power"),
}


def violations(problem: HydropowerProblem, plan: Replay) -> Iterator[Violation]:
    times, measures = problem.times, problem.system.measures
    for index, dam in enumerate(problem.dams):
        storage, plant = plan.water.storage[index], problem.turbines[index].plant
        short = np.zeros(len(storage))
        short[-1] = problem.settings.min_final_storage.get(dam.id, -np.inf) - storage[-1]
        excesses = {
            "min_storage": dam.min_storage - storage,
            "max_storage": storage - dam.max_storage,
            "min_release": dam.min_release - plan.water.outflow[index],
            "min_final_storage": short,
            "max_flow": plan.turbine[index] - plant.max_flow,
            "max_power": plan.power[index] - plant.max_power,
        }
        for limit, excess in excesses.items():
            (unit, saying), amount = SAYINGS[limit], float(excess.max())
            if amount > TOLERANCE[unit]:
                broken, worst = np.flatnonzero(excess > TOLERANCE[unit]), times[np.argmax(excess > amount * 0.99999)]
                told = saying.format(f"{figure(amount)} MW" if unit == "MW" else measures.like(unit).told(amount))
                yield Violation(
                    limit=limit,
                    place=dam.id,
                    start=times[broken[0]],
                    end=times[broken[-1] + (len(excess) == problem.steps)],
                    time=worst,
                    amount=amount,
                    unit=unit,
                    message=f"{dam.label} {told} on {clock(worst, problem.system.timezone)}.",
                )
