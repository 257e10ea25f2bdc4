import subprocess
import sys

import pytest

from tests.studies.pumping.networks import CHEAP_NIGHT, DAY, HOUR, adding, network

CHLORINE = {"dosing": {"outlet": 0.5}, "monitored": ["town"], "min": 0.1, "max": 0.6, "target": 0.3}
SETTINGS = {"tariff": CHEAP_NIGHT, "max_starts": 1, "chlorine": CHLORINE, "effort_seconds": 0.1}


@pytest.fixture
def planned(api):
    inp = network(quality="tank 0.3\ntown 0.3", **adding(options="Quality Chlorine mg/L"))
    system_id = api.create("/systems", {"inp": inp})
    run_id = api.create("/runs", {"kind": "pumping", "system_id": system_id, "settings": SETTINGS})
    assert api.finished(run_id)["status"] == "succeeded"
    return run_id


def measure(api, run_id, **measurement):
    response = api.post(f"/runs/{run_id}/control", json=measurement)
    assert response.status_code == 200, response.text
    return response.json()


def test_a_measurement_gets_what_to_hold_now_with_the_dose_corrected(api, planned):
    result = api.get(f"/runs/{planned}/result").json()
    dose, (least, most) = result["dosing"]["outlet"][0][1], result["feedback"]["expected"]["town"][6]
    assert measure(api, planned, seconds=1800) == {
        "schedule": {"pump": 1},
        "dosing": {"outlet": dose},
        "run_id": planned,
        "feasible": True,
        "next_run_id": planned,
    }
    doses = [measure(api, planned, seconds=1800, chlorine={"town": c})["dosing"] for c in (least - 0.05, most + 5)]
    assert doses == [{"outlet": pytest.approx(min(dose + 0.04, 0.5))}, {"outlet": 0}]


def test_after_two_hours_one_re_plan_is_queued_from_the_measurement_and_takes_over(api, planned):
    """A fifth more demand takes 0.072 m more from the tank in two hours."""
    level = api.get(f"/runs/{planned}/result").json()["feedback"]["levels"]["tank"][24] - 0.072
    measurement = {"seconds": 2 * HOUR, "levels": {"tank": level}, "chlorine": {"tank": 0.25}}
    first, repeated = (measure(api, planned, **measurement) for _ in range(2))
    following = first["next_run_id"]
    assert (first["run_id"], repeated["next_run_id"]) == (planned, following)
    assert measure(api, following, seconds=2 * HOUR + 300)["next_run_id"] == following

    run = api.finished(following)
    assert (run["based_on"], len(api.listed("/runs", run["system_id"]))) == (planned, 2)
    assert run["settings"]["demand_factor"] == pytest.approx(1.2, abs=0.01)
    result = api.get(f"/runs/{following}/result").json()
    assert (result["feasible"], result["clock"], result["pumps"]["pump"]["starts"]) == (True, 2 * HOUR, 1)
    assert result["hydraulics"]["levels"]["tank"][0] == pytest.approx(level, abs=1e-4)
    assert result["hydraulics"]["levels"]["tank"][22] >= 5
    for asked in planned, following:
        assert measure(api, asked, seconds=3 * HOUR)["run_id"] == following


def test_a_bad_measurement_names_its_field_and_queues_nothing(api, planned, refused):
    def faults(**measurement):
        return refused(api.post(f"/runs/{planned}/control", json=measurement))

    assert faults(levels={}) == {"seconds": "This is required."}
    assert "covers 0 to 86399 s" in faults(seconds=DAY)["seconds"]
    assert "Did you mean 'tank'?" in faults(seconds=2 * HOUR, levels={"tnak": 5})["levels.tnak"]
    assert "outside tank" in faults(seconds=2 * HOUR, levels={"tank": 50})["levels.tank"]
    assert "no node" in faults(seconds=2 * HOUR, chlorine={"hill": 0.2})["chlorine.hill"]
    assert len(api.listed("/runs", api.run(planned)["system_id"])) == 1


def test_only_a_pumping_plan_controls_a_network(api, run, refused):
    assert "not a pumping plan" in refused(api.post(f"/runs/{run['id']}/control", json={"seconds": 0}), 409)[""]


def test_the_route_loads_no_native_code():
    code = "import sys, forebay.api.control; print({'epanet', 'epanet_plus', 'numba'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
