import json

import pytest
from openpyxl import Workbook
from typer.testing import CliRunner

from forebay.cli import app

TABLE = "Data;Stan [cm];Kłodzko [L/s]\n29.10.2023 02:00;1;1500,5\n29.10.2023 02:00;2;-999\n29.10.2023 04:00;3;0\n"


def test_read_shows_the_series_as_it_stands_with_nothing_filled_in(cli, tmp_path):
    (tmp_path / "in.csv").write_bytes(TABLE.encode("cp1250"))
    [series] = json.loads(cli("read", "in.csv", "--json", "--timezone", "Europe/Warsaw").stdout)["series"]
    assert (series["location"], series["member"], series["unit"]) == ("Kłodzko", None, "m3/s")
    assert series["times"] == ["2023-10-29T02:00:00+02:00", "2023-10-29T02:00:00+01:00", "2023-10-29T04:00:00+01:00"]
    assert series["values"] == [1.5005, None, 0]
    assert "0 to 1.5 m³/s, 1 missing" in cli("read", "in.csv", "--timezone", "Europe/Warsaw").stdout

    for options, cause in ((), "in.csv, row 3"), (("--unit", "gallons"), "--unit: 'gallons' is not a known unit"):
        refused = cli("read", "in.csv", *options)
        assert (refused.returncode, refused.stdout, refused.stderr.startswith(cause)) == (2, "", True)


@pytest.mark.parametrize("flag", ["--date-order", "--sheet"])
@pytest.mark.parametrize("record", [[], ["--record"]])
def test_a_bad_option_is_named_as_it_was_typed(tmp_path, flag, record):
    Workbook().save(tmp_path / "in.xlsx")
    done = CliRunner().invoke(app, ["read", str(tmp_path / "in.xlsx"), flag, "other", *record])
    assert [fault.where for fault in done.exception.faults] == [flag]
