"""Progress and JSON on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pydantic import BaseModel

from forebay.phrases import figure
from forebay.search.watch import Progress
from forebay.studies.common import System


@contextmanager
def progress_bar(system: System | None = None) -> Iterator[Callable[[Progress], None] | None]:
    """A listener that draws a bar, if there is a terminal to draw on. A river's best peak is in its own units."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import console, progress

    size = system.measures.flow.size if system else 1.0
    columns = progress.SpinnerColumn(), "{task.description}", progress.BarColumn(), "{task.fields[best]}"
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=1, best="")

        def draw(now: Progress) -> None:
            best = "" if now.best is None else f"best so far {figure(now.best / size)}"
            bar.update(task, description=now.stage, completed=now.fraction, best=best)

        yield draw


def print_json(record: BaseModel) -> None:
    print(record.model_dump_json(ensure_ascii=True))  # ASCII survives any console's code page.
