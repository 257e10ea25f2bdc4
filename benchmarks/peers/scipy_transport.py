"""SciPy's differential evolution on a transportation problem: `python scipy_transport.py PROBLEM.json`.

Each gene places an arc's flow between the least and the most that the earlier ones leave, so every trial is feasible
and needs no penalty. A generation is worked out at once in NumPy. The search starts anew whenever it converges.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from scipy.optimize import differential_evolution

SHAPES = {
    "A": lambda x: np.clip(np.ceil(x / 2) - 1, 0, 5),
    "B": lambda x: np.minimum(x / 5, 1) + np.maximum(0, (x - 10) / 5),
    "C": lambda x: x**2,
    "D": np.sqrt,
    "E": lambda x: sum(1 / (1 + (x - at) ** 2) for at in (10, 11.25, 8.75)),
    "F": lambda x: x * (np.sin(np.pi * x / 4) + 1),
}
# The best of six settings that were tried. Its defaults do far worse in so short a time.
OPTIONS = {"strategy": "randtobest1bin", "popsize": 2, "recombination": 0.9}


def flows_of(genes: np.ndarray, supply: list[float], demand: list[float]) -> np.ndarray:
    """By source, sink and trial."""
    size, trials = len(supply), genes.shape[1]
    shares = np.clip(1.4 * genes - 0.2, 0, 1).reshape(size - 1, size - 1, trials)  # so that the corners can be hit
    flows, wanted = np.empty((size, size, trials)), np.tile(np.array(demand, float)[:, None], trials)
    for source in range(size - 1):
        left, later = np.full(trials, float(supply[source])), wanted.sum(0)
        for sink in range(size - 1):
            later = later - wanted[sink]
            least, most = np.maximum(left - later, 0), np.minimum(left, wanted[sink])
            flows[source, sink] = least + shares[source, sink] * (most - least)
            left = left - flows[source, sink]
        flows[source, -1] = left
        wanted -= flows[source]
    flows[-1] = wanted
    return np.maximum(flows.round(9), 0)


def main(path: Path) -> None:
    problem = json.loads(path.read_text(encoding="utf-8"))
    supply, demand, rates = problem["supply"], problem["demand"], np.array(problem["rates"])[:, :, None]
    random, end, found = np.random.default_rng(problem["seed"]), time.process_time() + problem["seconds"], []

    def cost(genes: np.ndarray) -> np.ndarray:
        return (rates * SHAPES[problem["shape"]](flows_of(genes, supply, demand))).sum((0, 1))

    while time.process_time() < end:
        found.append(
            differential_evolution(
                cost,
                [(0, 1)] * (len(supply) - 1) ** 2,
                maxiter=10**9,
                tol=1e-6,
                rng=random,
                callback=lambda intermediate_result: time.process_time() >= end,
                polish=False,
                updating="deferred",
                vectorized=True,
                **OPTIONS,
            )
        )
    best = min(found, key=lambda each: each.fun)
    print(json.dumps({"cost": best.fun, "flows": flows_of(best.x[:, None], supply, demand).ravel().tolist()}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
