"""A result in a few lines, for a person at a terminal."""

from collections.abc import Callable
from datetime import datetime

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table

from forebay.cli.day import day_details
from forebay.measures import Measures
from forebay.phrases import reading
from forebay.studies.common import Result
from forebay.studies.pumping.result import PumpingResult
from forebay.studies.study import Study

MOST_ROWS = 30


def print_summary(study: Study, result: Result) -> None:
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    console.print(study.system.name, style="dim")
    console.print(result.summary, style="bold" if result.feasible else "bold red")
    console.print(result.proof)
    for violation in result.violations:
        console.print(f"Limit broken: {violation.message}", style="red")
    for warning in result.warnings:
        console.print(f"Note: {warning}", style="yellow")
    details = day_details(study.system, result) if isinstance(result, PumpingResult) else _main_table(study, result)
    for part in details:
        console.print(part, soft_wrap=isinstance(part, str))


def _main_table(study: Study, result: Result) -> list[RenderableType]:
    main_table, *_ = study.kind.tables(study.system, result).values()
    return [_table(main_table, study.system.timezone, study.system.measures)]


def _column(heading: str, measures: Measures) -> tuple[str, Callable[[float], str]]:
    """The heading of a column that is in SI, and how its figures are written, both in the system's units."""
    for unit, measure in {"(m3/s)": measures.flow, "(hm3)": measures.volume, "(m)": measures.level}.items():
        if heading.endswith(unit) and measure.size != 1:
            return f"{heading.removesuffix(unit)}({measure.symbol})", measure.reading
    return heading, reading


def _table(rows: list[list[object]], timezone: str, measures: Measures) -> Table:
    def text(cell: object, column: int) -> str:
        if isinstance(cell, datetime):
            return f"{cell.day} {cell:%b %H:%M}"
        return written[column](cell) if isinstance(cell, float) else "" if cell is None else str(cell)

    heading, written = zip(*(_column(str(each), measures) for each in rows[0]), strict=True)
    body = rows[1:]
    shown = [column for column in range(len(heading)) if any(row[column] is not None for row in body)]
    more = len(body) - MOST_ROWS
    dated = any(isinstance(cell, datetime) for row in body for cell in row)
    caption = f"Times in {timezone}. " * dated + f"{more} more rows: see --out." * (more > 0)
    table = Table(box=box.SIMPLE_HEAD, caption=caption.strip() or None)
    for column in shown:
        table.add_column(heading[column], justify="right" if isinstance(body[0][column], float | int) else "left")
    for row in body[:MOST_ROWS]:
        table.add_row(*(text(row[column], column) for column in shown))
    return table
