"""One rule for two reservoirs in Pywr, run again and again on one model, as its optimisation wrappers do.

Each step stands for a month. Evaporation is taken at the month's first area, and nothing is transferred.
"""

import json
import sys
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
import pandas as pd
from pywr import parameters
from pywr.model import Model
from pywr.nodes import AggregatedStorage, Catchment, Link, Output, Storage
from pywr.parameters.control_curves import ControlCurveIndexParameter, ControlCurveInterpolatedParameter
from pywr.recorders import TotalFlowNodeRecorder

RUNS = 20


def built(job: dict[str, Any]) -> tuple[Model, list[TotalFlowNodeRecorder]]:
    model, months = Model(), np.array(job["months"])
    model.timestepper.start, model.timestepper.end = pd.date_range("2000-01-01", periods=len(months))[[0, -1]]

    def series(values: Any) -> parameters.Parameter:
        return parameters.ArrayIndexedParameter(model, np.array(values, float))

    def zone(storage: Storage, curves: list[list[float]]) -> parameters.IndexParameter:
        return ControlCurveIndexParameter(model, storage, [series(np.array(curve)[months]) for curve in curves])

    def product(*factors: parameters.Parameter) -> parameters.Parameter:
        return parameters.AggregatedParameter(model, factors, agg_func="product")

    storages = [
        Storage(model, own["id"], max_volume=own["capacity"], initial_volume=own["start"], cost=at - 10)
        for at, own in enumerate(job["reservoirs"])
    ]
    whole, supplied = zone(AggregatedStorage(model, "total", storages), job["total"]), []
    fractions = [parameters.ConstantParameter(model, fraction) for fraction in job["fractions"]]
    for own, storage, below in zip(job["reservoirs"], storages, [*storages[1:], Output(model, "sea")], strict=True):
        Catchment(model, f"{own['id']} inflow", flow=series(own["inflow"])).connect(storage)
        lower = parameters.AggregatedIndexParameter(model, [whole, zone(storage, own["curves"])], agg_func="max")
        share = parameters.IndexedArrayParameter(model, lower, fractions)
        demand = product(share, series(np.array(own["demand"])[months]))
        volumes, areas = (part[::-1] for part in own["basin"])  # This way Pywr interpolates in Cython, not by SciPy.
        area = ControlCurveInterpolatedParameter(model, storage, [part / volumes[0] for part in volumes[1:-1]], areas)
        storage.connect(supply := Output(model, f"{own['id']} supply", max_flow=demand, cost=-100))
        storage.connect(Output(model, f"{own['id']} loss", max_flow=product(area, series(own["depth"])), cost=-1000))
        storage.connect(spill := Link(model, f"{own['id']} spill"))
        spill.connect(below)
        supplied.append(TotalFlowNodeRecorder(model, supply))
    return model, supplied


if __name__ == "__main__":
    job = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    model, supplied = built(job)
    model.run()
    start = process_time()
    for _ in range(RUNS):
        model.run()
    seconds, total = (process_time() - start) / RUNS, sum(own.aggregated_value() for own in supplied)
    print(json.dumps({"seconds": seconds, "yield": 12 * total / len(job["months"])}))
