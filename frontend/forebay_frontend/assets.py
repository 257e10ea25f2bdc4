"""The static files. Plotly's comes from its wheel, so no page asks another host for anything."""

import gzip
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

STATIC = Path(__file__).parent / "static"


def plotly_script() -> bytes:
    return Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js"))).read_bytes()


@cache
def plotly_gzipped() -> bytes:
    return gzip.compress(plotly_script(), compresslevel=4)


@cache
def plotly_path() -> str:
    """It names the version, so that a browser may keep the script for good."""
    return f"/vendor/plotly-{distribution('plotly').version}.min.js"


def swagger_folder() -> Path:
    return Path(str(distribution("fastapi-offline").locate_file("fastapi_offline/static")))
