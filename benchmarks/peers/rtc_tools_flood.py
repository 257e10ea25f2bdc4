"""Solve a flood study with RTC-Tools and print its least peak: `python rtc_tools_flood.py STUDY.json`.

flood_study.py says which studies it covers. Install requirements.txt in an environment of its own.

The comparison is fair because RTC-Tools gets Forebay's problem (the same file, steps, water balance and limits)
and is set up for speed:

- One linear programme with one peak variable per member, rather than goals solved in turn.
- The balance is given in CasADi, so there is no Modelica to compile, no cache to warm and no file written.
- The model is declared linear, unchecked, and expanded to scalar expressions.
- The solver is PIQP, which comes with CasADi. On 50 members it beat HiGHS (simplex and interior point), CLP and
  Ipopt, and its peak matched theirs to 1e-4 m³/s.
"""

import json
import sys
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from flood_study import read_study
from pymoca.backends.casadi.alias_relation import AliasRelation
from rtctools.optimization.collocated_integrated_optimization_problem import CollocatedIntegratedOptimizationProblem
from rtctools.optimization.control_tree_mixin import ControlTreeMixin
from rtctools.optimization.timeseries import Timeseries

HM3_PER_HOUR = 0.0036  # of one m³/s


class Flood(CollocatedIntegratedOptimizationProblem):
    """Least peak release from the last reservoir, as a mean over the members.

    Time is in hours. RTC-Tools steps by backward Euler, so a step's mean flow stands at the step's end.
    """

    linear_collocation = True
    check_collocation_linearity = False

    def __init__(self, study: dict[str, Any], hours: np.ndarray, inflows: list[dict[str, np.ndarray]]) -> None:
        self.reservoirs = {reservoir["id"]: reservoir for reservoir in study["system"]["reservoirs"]}
        self.settings, self.hours, self.inflows = study["settings"], hours, inflows
        self.peak = ca.MX.sym("peak")
        storage, rate, release, inflow = (
            {dam: ca.MX.sym(name.format(dam)) for dam in self.reservoirs}
            for name in ("{}.storage", "der({}.storage)", "{}.release", "{}.inflow")
        )
        balances = []
        for dam in self.reservoirs:
            arriving = sum(release[above] for above in self.reservoirs if self.reservoirs[above].get("to") == dam)
            balances.append(rate[dam] - (inflow[dam] + arriving - release[dam]) * HM3_PER_HOUR)
        self.balances = ca.vertcat(*balances)
        (self.outflow,) = (release[dam] for dam in self.reservoirs if not self.reservoirs[dam].get("to"))
        self.symbols = {
            "time": [ca.MX.sym("time")],
            "states": list(storage.values()),
            "derivatives": list(rate.values()),
            "control_inputs": list(release.values()),
            "constant_inputs": list(inflow.values()),
            "algebraics": [],
            "parameters": [],
            "lookup_tables": [],
        }
        self.aliases = AliasRelation()
        super().__init__()

    @property
    def dae_variables(self) -> dict[str, list[ca.MX]]:
        return self.symbols

    @property
    def dae_residual(self) -> ca.MX:
        return self.balances

    @property
    def alias_relation(self) -> AliasRelation:
        return self.aliases

    @property
    def extra_variables(self) -> list[ca.MX]:
        return [self.peak]

    @property
    def ensemble_size(self) -> int:
        return len(self.inflows)

    def times(self, variable: str | None = None) -> np.ndarray:
        return self.hours

    def ensemble_member_probability(self, ensemble_member: int) -> float:
        return 1 / self.ensemble_size

    def constant_inputs(self, ensemble_member: int) -> dict[str, Timeseries]:
        inflow, none = self.inflows[ensemble_member], np.zeros(len(self.hours) - 1)
        return {f"{dam}.inflow": Timeseries(self.hours, np.append(0, inflow.get(dam, none))) for dam in self.reservoirs}

    def history(self, ensemble_member: int) -> dict[str, Timeseries]:
        initial = self.settings["initial_storage"]
        return {f"{dam}.storage": Timeseries(self.hours[:1], float(initial[dam])) for dam in self.reservoirs}

    def bounds(self) -> dict[str, tuple[Any, Any]]:
        bounds = {"peak": (0.0, np.inf)}
        for dam, reservoir in self.reservoirs.items():
            low, high = (np.full(len(self.hours), float(reservoir[key])) for key in ("min_storage", "max_storage"))
            if dam in self.settings.get("target_storage", {}):
                low[-1] = high[-1] = self.settings["target_storage"][dam]
            bounds[f"{dam}.storage"] = (Timeseries(self.hours, low), Timeseries(self.hours, high))
            bounds[f"{dam}.release"] = (0.0, float(reservoir["max_release"]))
        return bounds

    def objective(self, ensemble_member: int) -> ca.MX:
        return self.extra_variable("peak", ensemble_member)

    def path_constraints(self, ensemble_member: int) -> list[tuple[ca.MX, float, float]]:
        return [(self.outflow - self.peak, -np.inf, 0.0)]

    def solver_options(self) -> dict[str, Any]:
        return super().solver_options() | {"casadi_solver": "qpsol", "solver": "piqp", "expand": True}

    def map_options(self) -> dict[str, str]:
        return {"mode": "serial"}  # CasADi's wheels have no OpenMP, and warn if asked for it


class EnsembleFlood(ControlTreeMixin, Flood):
    """All members share their releases for `commit_hours`; then each distinct forecast has its own branch."""

    def control_tree_options(self) -> dict[str, Any]:
        first_free = self.hours[self.hours > self.settings.get("commit_hours", 0)][:1]
        return super().control_tree_options() | {"branching_times": first_free, "k": self.ensemble_size}


def main(path: Path) -> None:
    study, hours, inflows = read_study(path)
    problem = (EnsembleFlood if len(inflows) > 1 else Flood)(study, hours, inflows)
    if not problem.optimize():
        sys.exit(f"{path}: RTC-Tools found no plan ({problem.solver_stats['return_status']}).")
    print(json.dumps({"peak": problem.objective_value}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
