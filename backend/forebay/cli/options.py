"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

StudyPath = Annotated[Path, typer.Argument(help="A study file, in YAML or JSON.", readable=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")]
Out = Annotated[Path | None, typer.Option(help="A folder for the tables, the JSON and an HTML report.")]
DataDir = Annotated[Path | None, typer.Option(help="The folder of the SQLite database. `make run` uses ./data.")]
