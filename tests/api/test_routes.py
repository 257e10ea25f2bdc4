import json
import re

import pytest

import forebay


@pytest.fixture
def openapi(api, server):
    return api.get(f"{server.url}/openapi.json").json()


def test_the_health_check_tells_the_version(api, server):
    for path in "/healthz", f"{server.url}/healthz":
        assert api.get(path).json() == {"status": "ok", "version": forebay.__version__}


def test_openapi_describes_the_api_and_no_page(openapi):
    assert all(path.startswith("/api/v1/") for path in openapi["paths"])
    content = openapi["paths"]["/api/v1/forecasts"]["post"]["requestBody"]["content"]
    assert {"file", "system_id", "unit", "timezone"} <= content["multipart/form-data"]["schema"]["properties"].keys()


def test_every_reference_in_openapi_leads_to_a_schema(openapi):
    references = set(re.findall(r'"\$ref": "([^"]+)"', json.dumps(openapi)))
    assert "#/components/schemas/Problem" in references
    assert references <= {f"#/components/schemas/{name}" for name in openapi["components"]["schemas"]}


def test_the_examples_in_openapi_make_a_plan(api, openapi):
    def example(path):
        return openapi["paths"][f"/api/v1{path}"]["post"]["requestBody"]["content"]["application/json"]["example"]

    ids = {"system_id": api.create("/systems", example("/systems"))}
    ids["forecast_id"] = api.create("/forecasts", example("/forecasts") | ids)
    assert api.finished(api.create("/runs", example("/runs") | ids))["feasible"] is True
