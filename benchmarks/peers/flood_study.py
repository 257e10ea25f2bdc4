"""Reads a flood study for the RTC-Tools peers, which run in an environment without Forebay.

Covers reservoirs in series with no routing, for one forecast or an ensemble. The study is JSON, with its system
inline and `forecast: {file, values}`.
"""

import csv
import json
import sys
from collections import defaultdict
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

RESERVOIR_FIELDS = {"id", "min_storage", "max_storage", "max_release", "to"}
SETTINGS = {"initial_storage", "target_storage", "commit_hours", "risk"}


def read_study(path: Path) -> tuple[dict[str, Any], np.ndarray, list[dict[str, np.ndarray]]]:
    """The study, the steps' edges in hours, and each member's mean inflow per step by node."""
    study = json.loads(path.read_text(encoding="utf-8"))
    system, forecast = study["system"], study["forecast"]
    uncovered = (set().union(*system["reservoirs"]) - RESERVOIR_FIELDS) | (set(study["settings"]) - SETTINGS)
    if system.get("points"):
        uncovered.add("points")
    if uncovered:
        sys.exit(f"{path}: this peer does not model {', '.join(sorted(uncovered))}. Choose a study without them.")
    return study, *_read_forecast(path.parent / forecast["file"], forecast.get("values", "instantaneous"))


def _read_forecast(path: Path, values: str) -> tuple[np.ndarray, list[dict[str, np.ndarray]]]:
    members = defaultdict(list)
    with path.open(newline="", encoding="utf-8") as file:
        reader = csv.DictReader(file)
        time, *nodes = (name for name in reader.fieldnames if name != "member")
        for row in reader:
            members[row.get("member")].append(row)
    first = next(iter(members.values()))
    stamps = [datetime.fromisoformat(row[time]) for row in first]
    hours = np.array([(stamp - stamps[0]).total_seconds() / 3600 for stamp in stamps])
    inflows = [{node: np.array([float(row[node]) for row in rows]) for node in nodes} for rows in members.values()]
    if values == "period_mean":
        return np.append(hours, 2 * hours[-1] - hours[-2]), inflows
    return hours, [{node: (flow[:-1] + flow[1:]) / 2 for node, flow in member.items()} for member in inflows]
