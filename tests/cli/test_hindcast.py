import json

import pytest
import yaml


@pytest.fixture
def hindcast(cli, study, past_flood, tmp_path):
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
    return lambda *arguments: cli("hindcast", "study.yaml", "--observed", "observed.csv", *arguments)


def test_a_folder_of_forecasts_is_held_against_perfect_foresight(hindcast, tmp_path):
    done = hindcast("issued", "--out", "out")
    assert done.returncode == 0
    assert "a peak at Town of 400 m³/s; with perfect foresight 300, and with no reservoirs 500" in done.stdout
    result = json.loads((tmp_path / "out" / "result.json").read_text(encoding="utf-8"))
    assert [cycle["foreseen_peak"] for cycle in result["cycles"]] == pytest.approx([200, 400])
    assert "Forecast by forecast" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_missing_forecast_is_named_and_exits_2(hindcast):
    done = hindcast("issued/third.csv")
    assert done.returncode == 2
    assert "third.csv" in done.stderr
