import json
from pathlib import Path

import pytest
import yaml

import forebay
from forebay.cli.solve import solve_study
from forebay.cli.terminal import best_so_far
from forebay.studies.study import load_study

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.yaml"))


@pytest.fixture
def solve(cli, tmp_path):
    def solve(study, *options, **variables):
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
        return cli("solve", "study.yaml", *options, **variables)

    return solve


def test_the_version_and_the_commands_are_shown(cli):
    assert cli("--version").stdout == f"forebay {forebay.__version__}\n"
    assert {"solve", "serve"} <= set(cli("--help", NO_COLOR="1").stdout.split())


def test_a_feasible_plan_is_summed_up_and_exits_0(solve, study):
    done = solve(study)
    assert (done.returncode, done.stderr) == (0, "")
    assert "Peak at Town 300 m³/s instead of 500" in done.stdout
    assert "1 Jul 02:00 Lake 300.0 1.00" in " ".join(done.stdout.split())


def test_an_infeasible_plan_names_the_limit_and_exits_3(solve, infeasible_study):
    done = solve(infeasible_study)
    assert done.returncode == 3
    assert "Limit broken: Lake passes its top by 0.36 hm³ on 1 Jul 04:00" in done.stdout


def test_bad_input_names_every_fault_and_exits_2(solve, study):
    done = solve(study | {"settings": {"initial_storage": {"lake": 9, "pond": 1}}}, "--json")
    assert (done.returncode, done.stdout) == (2, "")
    places = [line.partition(":")[0] for line in done.stderr.splitlines()]
    assert places == ["settings.initial_storage.lake", "settings.initial_storage.pond"]


@pytest.mark.parametrize(
    ("name", "words"), [("none.yaml", "no such file"), (".", "folder"), ("broken.yaml", "broken.yaml, line 2")]
)
def test_a_file_that_is_no_study_exits_2(cli, tmp_path, name, words):
    (tmp_path / "broken.yaml").write_text("kind: flood\n\tsystem: tabbed\n")
    done = cli("solve", name)
    assert done.returncode == 2
    assert words in done.stderr


def test_out_holds_the_tables_the_result_and_a_report(solve, study, tmp_path):
    done, out = solve(study, "--json", "--out", "plans/today"), tmp_path / "plans" / "today"
    assert json.loads(done.stdout)["peak"] == pytest.approx(300)
    assert json.loads((out / "result.json").read_bytes()) == json.loads(done.stdout)
    assert (out / "plan.csv").read_text().splitlines()[3].startswith("2025-07-01T02:00:00+00:00,500.0,300.0,1.0,")
    assert (out / "orders.csv").read_text().splitlines()[2].startswith("2025-07-01T02:00:00+00:00,lake,300.0,")
    assert "Peak at Town 300 m³/s" in (out / "report.html").read_text(encoding="utf-8")


def test_an_out_that_can_not_be_written_exits_2(solve, study):
    done = solve(study, "--out", "study.yaml")
    assert done.returncode == 2
    assert done.stderr.startswith("--out: Can't write to study.yaml")


def test_a_console_without_the_letters_still_gets_the_plan(solve, study):
    study["system"]["name"] = "Nysa Kłodzka"
    done = solve(study, PYTHONIOENCODING="ascii")
    assert done.returncode == 0
    assert "Peak at Town 300" in done.stdout


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_every_example_has_a_plan_that_keeps_its_limits(cli, path):
    done = cli("solve", path, "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["violations"] == []


def test_every_file_that_is_written_is_named(study, tmp_path, capsys):
    solve_study(load_study(study), True, tmp_path)
    named = capsys.readouterr().err.strip().rpartition(": ")[2].split(", ")
    assert sorted(named) == sorted(path.name for path in tmp_path.iterdir())


def test_us_units_convert_a_peak_in_the_progress_bar_but_not_a_revenue(study, monkeypatch):
    monkeypatch.chdir(EXAMPLES[0].parent)
    power = yaml.safe_load(Path("hydropower.yaml").read_text(encoding="utf-8"))
    shown = [best_so_far(load_study(own | {"system": own["system"] | {"units": "us"}}), 10) for own in (study, power)]
    assert shown == ["best so far 353", "best so far 10"]
