"""`forebay solve`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from forebay.cli.terminal import print_json, progress_bar
from forebay.errors import InputError
from forebay.studies.common import Result
from forebay.studies.study import Study


def solve_study(study: Study, as_json: bool, out: Path | None) -> bool:
    """Solve and print. Returns whether the plan is feasible."""
    if out:
        with _writing(out):
            out.mkdir(parents=True, exist_ok=True)  # before the search, so that it is not lost
    with progress_bar(study.system) as listener:
        result = study.solve(listener)
    if as_json:
        print_json(result)
    else:
        from forebay.cli.summary import print_summary

        print_summary(study, result)
    if out:
        with _writing(out):
            others = "".join(f"{name}, " for name in _write(out, study, result))
        print(f"Wrote the tables, {others}result.json and report.html to {out}", file=sys.stderr)
    return result.feasible


def _write(out: Path, study: Study, result: Result) -> list[str]:
    """Returns the names of the kind's own files."""
    from forebay.series.export import to_csv, to_pi_xml, to_workbook
    from forebay_frontend.report import report

    tables = study.kind.tables(study.system, result)
    for name, rows in tables.items():
        (out / f"{name}.csv").write_bytes(to_csv(rows))
    (out / "plan.xlsx").write_bytes(to_workbook(tables))
    if series := study.kind.series(study.system, result):
        (out / "plan.xml").write_bytes(to_pi_xml(series))
    (out / "result.json").write_text(result.model_dump_json(), encoding="utf-8")
    (out / "report.html").write_text(report(study.system, study.settings, result), encoding="utf-8")
    files = study.kind.files(study.problem, result)
    for name, text in files.items():
        (out / name).write_text(text, encoding="utf-8")
    return list(files)


@contextmanager
def _writing(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError("--out", f"Can't write to {error.filename or out}: {error.strerror}.") from None
