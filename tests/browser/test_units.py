"""A river that is entered and shown in US units."""

import re

from playwright.sync_api import expect
from pytest import approx

CFS, ACRE_FT, FT = 0.028316846592, 0.00123348183754752, 0.3048


def saved(page, api):
    page.get_by_role("button", name="Save the system").click()
    page.wait_for_url(re.compile(r"/systems/\d+$"))
    return api.get(f"/systems/{page.url.rpartition('/')[2]}").json()


def test_a_system_is_entered_planned_and_read_in_us_units(page, api, study, fill, drawn):
    page.goto("/systems/new")
    page.get_by_role("combobox", name="Units").select_option("us")
    page.get_by_role("button", name="Add a place to protect").click()
    page.get_by_text("Ramp limits and tables").click()
    fill(page.get_by_role("group", name="Place to protect"), {"Name": "Town", "Safe flow": 115000})
    lake = page.get_by_role("group", name="Reservoir", exact=True)
    fill(lake, {"Name": "Lake", "Least storage": "-5,5", "Top storage": "977,000", "Greatest release": 130000})
    page.get_by_role("button", name="Save the system").click()
    expect(page.get_by_role("alert")).to_contain_text("Least storage: Should be greater than or equal to 0, not -5.5.")
    expect(page.get_by_role("alert")).to_contain_text("Top storage: Should be a number, not '977,000'.")
    fill(lake, {"Least storage": 976000, "Top storage": 977000, "Level table": "976000 465.5\n977000 466"})
    stored = saved(page, api)
    [dam], [town], system = stored["system"]["reservoirs"], stored["system"]["points"], f"/systems/{stored['id']}"
    assert [dam["max_storage"], town["safe_flow"]] == approx([977000 * ACRE_FT, 115000 * CFS], rel=1e-12)
    assert dam["levels"][0] == approx([976000 * ACRE_FT, 465.5 * FT], rel=1e-12)

    flows = {"lake": [flow * 100 * CFS for flow in study["forecast"]["flows"]["lake"]]}
    forecast = api.create("/forecasts", study["forecast"] | {"system_id": stored["id"], "flows": flows})
    page.goto(f"{system}/plan?forecast={forecast}")
    fill(page, {"Storage at the start": 976000})
    page.get_by_role("button", name="Plan the releases").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Peak at Town 43,950 cfs instead of 50,000")
    assert max(drawn("Flow at Town")["With this plan"]) == approx(43950, abs=0.1)  # 1,000 acre-ft is 6,050 cfs for 2 h
    assert max(drawn("Lake: storage")["Top 977,000"]) == 977000

    run = int(page.url.rpartition("/")[2])
    api.approve(run)
    api.put(f"{system}/state", json={"reservoirs": {"lake": {"level": 466 * FT, "release": 100}}}).raise_for_status()
    other = api.finished(api.create(f"/runs/{run}/variants", {"forecast_scale": 1.1}))["id"]
    pages = {
        "replay": page.request.post(f"/runs/{run}/what-if", data={"forecast_scale": 2}),
        "comparison": page.request.get(f"/compare?run={run}&run={other}"),
        **{part: page.request.get(f"/runs/{other}{part}") for part in ("", "/sheet", "/what-if")},
        **{f"system{part}": page.request.get(system + part) for part in ("", "/state", "/hindcast", "/plan")},
    }
    for name, answer in pages.items():
        text = re.sub(r'(?s)data-key="unit".*?</select>', "", answer.text())  # A forecast's file may be in any unit.
        assert "cfs" in text and not re.search(r"m³|m\\u00b3", text), name

    page.goto(f"{system}/edit")
    expect(page.get_by_label("Top storage")).to_have_value("977000")
    expect(page.get_by_label("Level table")).to_have_value("976000  465.5\n977000  466")
    assert not re.search("m³", page.locator("main").text_content())
    assert saved(page, api)["version"] == 1


def test_switching_the_units_changes_only_the_figures_that_are_edited(page, api, study, fill):
    channel = {"method": "muskingum-cunge", "length_km": 12, "slope": 0.001, "width": 40, "roughness": 0.035}
    study["system"]["reservoirs"][0] |= {"routing": channel, "outlet": [[1, 400.125], [2.44, 1000]], "max_rise": 1 / 3}
    system = f"/systems/{api.create('/systems', study['system'])}"
    wanted = api.get(system).json()["system"]
    page.goto(f"{system}/edit")
    for units, top, length in (
        ("us", "1978.14", "7.45645"),
        ("si", "2.44", "12"),
        ("us", "1978.14", "7.45645"),
    ):
        page.get_by_role("combobox", name="Units").select_option(units)
        expect(page.get_by_label("Top storage")).to_have_value(top)
        expect(page.get_by_label("Length").first).to_have_value(length)
    expect(page.get_by_role("img", name="The river")).to_contain_text("811 to 1,978 acre-ft")
    assert saved(page, api)["system"] == wanted | {"units": "us"}

    page.goto(f"{system}/edit")
    expect(page.get_by_label("Outlet table")).to_have_value("810.713  14130.3\n1978.14  35314.7")
    fill(page, {"Outlet table": "0 0\n810.713  14130.3\n1978.14  36000"})
    wanted["reservoirs"][0]["outlet"] = [[0, 0], [1, 400.125], [2.44, approx(36000 * CFS, rel=1e-12)]]
    assert saved(page, api)["system"] == wanted | {"units": "us"}
