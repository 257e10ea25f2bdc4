"""The `forebay` command. Each subcommand imports what it needs only when it runs."""

import atexit
import gc
import io
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from forebay.errors import InputError
from forebay.version import VERSION

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

StudyPath = Annotated[Path, typer.Argument(help="A study file, in YAML or JSON.", readable=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")]
Out = Annotated[Path | None, typer.Option(help="A folder for CSV tables, the JSON and an HTML report.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"forebay {VERSION}")
        raise typer.Exit


@app.callback()
def forebay(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Decision support for water operations."""


@app.command()
def solve(study: StudyPath, as_json: AsJson = False, out: Out = None) -> None:
    """Solve a study without a server. Exits 0 if the plan keeps every limit, 3 if not, 2 on bad input."""
    from forebay.cli.solve import solve_study
    from forebay.studies.study import load_study

    raise typer.Exit(0 if solve_study(load_study(study), as_json, out) else 3)


@app.command()
def hindcast(
    study: StudyPath,
    forecasts: Annotated[list[Path], typer.Argument(help="The forecasts as issued: files, or a folder of them.")],
    observed: Annotated[Path, typer.Option(help="A file of the inflow that came.")],
    values: Annotated[
        str | None, typer.Option(help="instantaneous or period_mean; by default as in the study.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option(help="Of flows whose heading has none; by default as in the study.")
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Plan a past flood forecast by forecast, and compare with perfect foresight. Exits as solve does."""
    from forebay.cli.hindcast import hindcast_study
    from forebay.cli.solve import solve_study

    past = hindcast_study(study, forecasts, observed, {"values": values, "unit": unit})
    raise typer.Exit(0 if solve_study(past, as_json, out) else 3)


@app.command()
def serve(
    host: Annotated[str, typer.Option(help="A loopback address.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    data_dir: Annotated[Path | None, typer.Option(help="The folder of the database.")] = None,
    examples: Annotated[bool, typer.Option("--examples", help="Load the examples into an empty database.")] = False,
) -> None:
    """Serve the dashboard and the REST API, with workers of its own."""
    from forebay.cli.serve import run_server

    run_server(host, port, data_dir, examples)


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Nothing here gains from them, and they are slow to start.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    gc.set_threshold(100_000)  # Imports make many objects and no garbage.
    atexit.register(gc.freeze)  # Nor is any worth looking for at the end.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A code page may lack a name's letters.
    try:
        app()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
