"""Solve a flood study with RTC-Tools as it is usually set up, and print the plan: `python rtc_tools_usual.py STUDY`.

A Modelica model, time series through IOMixin, and goals in order of priority: the peak, the final storage, then a
smooth release. An ensemble has a control tree and the peak alone. Every goal is linear, and HiGHS solves them.

Covers one reservoir or two in series. The compiled model is cached in `rtc-tools-model` beside the study, so only
the first run compiles it.
"""

import json
import shutil
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from flood_study import read_study
from rtctools.optimization.collocated_integrated_optimization_problem import CollocatedIntegratedOptimizationProblem
from rtctools.optimization.control_tree_mixin import ControlTreeMixin
from rtctools.optimization.goal_programming_mixin import Goal, GoalProgrammingMixin
from rtctools.optimization.io_mixin import IOMixin
from rtctools.optimization.min_abs_goal_programming_mixin import MinAbsGoal, MinAbsGoalProgrammingMixin
from rtctools.optimization.modelica_mixin import ModelicaMixin
from rtctools.optimization.timeseries import Timeseries

MODELS = {1: "OneReservoir", 2: "TwoReservoirs"}
HOUR = 3600  # s


class LowestPeak(Goal):
    priority = 1
    order = 1
    function_nominal = 100

    def function(self, problem: "Flood", ensemble_member: int) -> ca.MX:
        return problem.extra_variable("peak", ensemble_member)


class FinalStorage(MinAbsGoal):
    priority = 2

    def __init__(self, storage: str, target: float) -> None:
        self.storage, self.target = storage, target

    def function(self, problem: "Flood", ensemble_member: int) -> ca.MX:
        return problem.state_at(self.storage, problem.times()[-1], ensemble_member) - self.target


class SmoothRelease(MinAbsGoal):
    priority = 3

    def __init__(self, release: str) -> None:
        self.release = release

    def function(self, problem: "Flood", ensemble_member: int) -> ca.MX:
        return problem.der(self.release) * HOUR


class Flood(GoalProgrammingMixin, IOMixin, ModelicaMixin, CollocatedIntegratedOptimizationProblem):
    """The lowest peak. RTC-Tools steps by backward Euler, so a step's mean flow stands at the step's end."""

    linear_collocation = True
    check_collocation_linearity = False

    def __init__(
        self, study: dict[str, Any], hours: np.ndarray, inflows: list[dict[str, np.ndarray]], folder: Path
    ) -> None:
        upstream_first = sorted(study["system"]["reservoirs"], key=lambda dam: not dam.get("to"))
        self.dams = dict(enumerate(upstream_first, start=1))
        self.settings, self.hours, self.inflows = study["settings"], hours, inflows
        self.peak = ca.MX.sym("peak")
        super().__init__(model_name=MODELS[len(self.dams)], model_folder=str(folder))

    def compiler_options(self) -> dict[str, Any]:
        return super().compiler_options() | {"library_folders": []}  # The model uses none, so none need be searched.

    def read(self) -> None:
        self.io.reference_datetime = start = datetime.fromtimestamp(0, UTC)
        times, none = [start + timedelta(hours=hour) for hour in self.hours], np.zeros(len(self.hours) - 1)
        for member, inflow in enumerate(self.inflows):
            for n, dam in self.dams.items():
                self.io.set_timeseries(f"inflow_{n}", times, np.append(0, inflow.get(dam["id"], none)), member)

    def write(self) -> None:
        members = [self.extract_results(member) for member in range(self.ensemble_size)]
        release = {
            dam["id"]: [member[f"release_{n}"][1:].tolist() for member in members] for n, dam in self.dams.items()
        }
        peaks = np.max(release[self.dams[len(self.dams)]["id"]], axis=1)
        self.plan = {"peak": peaks.mean(), "release": release}

    def history(self, ensemble_member: int) -> dict[str, Timeseries]:
        history = super().history(ensemble_member)
        for n, dam in self.dams.items():
            history[f"storage_{n}"] = Timeseries(self.times()[:1], float(self.settings["initial_storage"][dam["id"]]))
        return history

    def bounds(self) -> dict[str, tuple[Any, Any]]:
        bounds = super().bounds()
        bounds["peak"] = (0.0, np.inf)
        for n, dam in self.dams.items():
            bounds[f"storage_{n}"] = (float(dam["min_storage"]), float(dam["max_storage"]))
            bounds[f"release_{n}"] = (0.0, float(dam["max_release"]))
        return bounds

    @property
    def extra_variables(self) -> list[ca.MX]:
        return [*super().extra_variables, self.peak]

    def path_constraints(self, ensemble_member: int) -> list[tuple[ca.MX, float, float]]:
        under_the_peak = (self.state(f"release_{len(self.dams)}") - self.peak, -np.inf, 0.0)
        return [*super().path_constraints(ensemble_member), under_the_peak]

    def goals(self) -> list[Goal]:
        return [*super().goals(), LowestPeak()]

    def goal_programming_options(self) -> dict[str, Any]:
        return super().goal_programming_options() | {"keep_soft_constraints": True, "constraint_relaxation": 1e-7}

    def solver_options(self) -> dict[str, Any]:
        options = {"casadi_solver": "qpsol", "solver": "highs", "highs": {"output_flag": False}, "expand": True}
        return super().solver_options() | options

    def map_options(self) -> dict[str, str]:
        return {"mode": "serial"}  # CasADi's wheels have no OpenMP, and warn if asked for it


class SmoothFlood(MinAbsGoalProgrammingMixin, Flood):
    """After the peak: the final storage, then the least movement of the gates."""

    def min_abs_goals(self) -> list[MinAbsGoal]:
        targets = self.settings.get("target_storage", {})
        return [
            FinalStorage(f"storage_{n}", targets[dam["id"]]) for n, dam in self.dams.items() if dam["id"] in targets
        ]

    def min_abs_path_goals(self) -> list[MinAbsGoal]:
        return [SmoothRelease(f"release_{n}") for n in self.dams]


class EnsembleFlood(ControlTreeMixin, Flood):
    """All members share their releases for `commit_hours`; then each distinct forecast has its own branch."""

    def ensemble_member_probability(self, ensemble_member: int) -> float:
        return 1 / self.ensemble_size

    def control_tree_options(self) -> dict[str, Any]:
        first_free = self.times()[self.hours > self.settings.get("commit_hours", 0)][:1]
        return super().control_tree_options() | {"branching_times": first_free, "k": self.ensemble_size}

    def solver_options(self) -> dict[str, Any]:
        options = super().solver_options()
        options["highs"]["solver"] = "ipm"  # On 50 members the simplex method takes over three times as long.
        return options


def main(path: Path) -> None:
    study, hours, inflows = read_study(path)
    if len(study["system"]["reservoirs"]) not in MODELS:
        sys.exit(f"{path}: this peer models one reservoir or two. Add a longer cascade to Reservoirs.mo.")
    folder = path.parent / "rtc-tools-model"
    folder.mkdir(exist_ok=True)
    shutil.copy2(Path(__file__).with_name("Reservoirs.mo"), folder)  # with its date, which keeps the cache valid
    problem = (EnsembleFlood if len(inflows) > 1 else SmoothFlood)(study, hours, inflows, folder)
    if not problem.optimize():
        sys.exit(f"{path}: RTC-Tools found no plan ({problem.solver_stats['return_status']}).")
    print(json.dumps(problem.plan))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
