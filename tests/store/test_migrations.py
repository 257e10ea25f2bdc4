import json

from forebay.store.database import Database

TIMES = ["2025-07-01T00:00:00Z", "2025-07-01T01:00:00Z", "2025-07-01T02:00:00Z"]
START, END = "2025-07-01 00:00:00.000000", "2025-07-01 02:00:00.000000"
SYSTEM = {"name": "Valley", "reservoirs": [{"id": "lake", "min_storage": 1, "max_storage": 2.44, "max_release": 1000}]}
ORDER = {"time": TIMES[0], "release": 300, "fully_open": False, "reached": TIMES[0], "storage": 1, "level": None}
# With the fields that a result had at revision 0001, and no others.
RESULT = (
    {"kind": "flood", "version": "0.1.0", "method": "auto", "seed": 0, "feasible": True, "cut_short": False}
    | {"violations": [], "warnings": [], "flooding": [], "summary": "Peak 300 m³/s.", "proof": "Proved best."}
    | {"peak": 300, "peak_place": "lake", "peak_time": TIMES[0], "natural_peak": 500, "bound": 300, "gap": 0}
    | {"times": TIMES, "orders": {"lake": [ORDER]}, "flow": {}, "search": None, "basic_rule": None}
    | {"release": {"lake": [300, 300]}, "storage": {"lake": [1, 1.72, 2.44]}}
    | {"inflow": {"lake": [500, 500]}, "natural_flow": {"lake": [500, 500]}}
)
ROWS = {
    "systems": {"kind": "flood", "name": "Valley", "version": 1},
    "system_versions": {"system_id": 1, "number": 1, "document": SYSTEM},
    "forecasts": {"system_id": 1, "name": "Old", "issued_at": START, "start": START, "end": END, "steps": 2}
    | {"members": 0, "warnings": [], "document": {"times": TIMES, "flows": {"lake": [500, 500, 500]}}},
    "runs": {"kind": "flood", "system_id": 1, "version_id": 1, "forecast_id": 1, "status": "succeeded", "attempt": 1}
    | {"started_at": START, "finished_at": END, "progress": 1, "feasible": True, "summary": RESULT["summary"]}
    | {"settings": {"initial_storage": {"lake": 1}}, "result": RESULT},
}


def test_a_run_from_the_first_revision_opens_whole_and_can_be_approved(serve, tmp_path):
    old = Database(f"sqlite:///{tmp_path / 'old.db'}")
    old.migrate("0001")
    with old.engine.begin() as connection:
        for table, row in ROWS.items():
            values = [json.dumps(value) if isinstance(value, dict | list) else value for value in row.values()]
            insert = f"INSERT INTO {table} (created_at, {', '.join(row)}) VALUES (?{', ?' * len(row)})"
            connection.exec_driver_sql(insert, (START, *values))
    old.close()

    with serve(FOREBAY_DATABASE_URL=old.url, FOREBAY_WORKERS="0") as server:
        api = server.api
        assert api.get("/runs/1/result").json() == RESULT
        assert api.post("/runs/1/what-if", json={}).json()["storage"] == RESULT["storage"]
        assert "2.44" in api.get("/runs/1/tables/plan.csv").text
        api.approve(1)
        for path in "/", "/systems/1", "/runs/1":
            assert "Peak 300 m³/s." in api.get(server.url + path).text
        for path in "/runs/1/sheet", "/runs/1/what-if", "/systems/1/plan", "/systems/1/state", "/log":
            assert "Valley" in api.get(server.url + path).raise_for_status().text
