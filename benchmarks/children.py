"""Times whole processes, from start to exit, with their peak memory."""

import json
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from benchmarks.table import BenchmarkError, check_answer

HERE = Path(__file__).resolve().parent
PEER_PYTHON = HERE.parent / ".venv-bench" / "bin" / "python"
SAME_PEAK = 1e-5  # as a share of the peak

Command = Sequence[str | Path]


class Run(NamedTuple):
    seconds: float
    megabytes: float
    peak: float  # m³/s: the answer


def forebay_command(study: Path) -> Command:
    return [Path(sys.executable).with_name("forebay"), "solve", study, "--json"]


def peer_command(script: str, study: Path) -> Command:
    if not PEER_PYTHON.exists():
        raise BenchmarkError(f"{PEER_PYTHON} is missing. Run `make bench`, which installs the peers there.")
    return [PEER_PYTHON, HERE / "peers" / script, study]


def run(command: Command) -> Run:
    """The command must print JSON that has a `peak`."""
    seconds, megabytes, answer = answered(command)
    return Run(seconds, megabytes, answer["peak"])


def answered(command: Command) -> tuple[float, float, Any]:
    """The seconds, the peak megabytes, and the JSON that the command prints."""
    # Forebay turns BLAS threads off because they are slow to start, so the peers get the same.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    timed = [sys.executable, "-I", "-S", HERE / "stopwatch.py", *command]
    child = subprocess.run(timed, env=environment, capture_output=True, encoding="utf-8")
    if child.returncode:
        raise BenchmarkError(f"`{' '.join(map(str, command))}` exited with {child.returncode}.\n{child.stderr}")
    seconds, megabytes = map(float, child.stderr.splitlines()[-1].split())
    return seconds, megabytes, json.loads(child.stdout)


def side_by_side(commands: Mapping[str, Command], rounds: int) -> dict[str, Run]:
    """Each side's medians over rounds in which the sides take turns. Every run must find the first side's peak."""
    warm_up = [run(command) for command in commands.values()]  # compiles bytecode and models
    runs: dict[str, list[Run]] = {side: [] for side in commands}
    for _ in range(rounds):
        for side, command in commands.items():
            runs[side].append(run(command))
            check_answer(f"The peak from {side}", runs[side][-1].peak, warm_up[0].peak, SAME_PEAK)
    return {side: Run(*map(median, zip(*own, strict=True))) for side, own in runs.items()}
