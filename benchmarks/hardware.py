"""What the figures were taken on."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path


def hardware() -> str:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    packages = ", ".join(f"{name} {version(name)}" for name in ("forebay", "numpy", "numba", "highspy", "nlopt"))
    return (
        f"{_processor()}, {cores} cores, {memory:.0f} GB, {platform.system()} {platform.machine()}, "
        f"load {os.getloadavg()[0]:.1f} at the start\n"
        f"Python {platform.python_version()}, {packages}"
    )


def _processor() -> str:
    described = Path("/proc/cpuinfo")
    found = described.exists() and re.search(r"^model name\s*: (.+)", described.read_text(), re.MULTILINE)
    return found[1] if found else platform.processor() or "Unknown processor"
