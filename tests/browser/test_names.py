import csv
import io

from playwright.sync_api import expect

MARKUP = '<script>document.title="run"</script><b>bold</b><a href="/x">'
FORMULA = "=SUM(A1)"


def test_names_stay_text_in_pages_charts_and_downloads(page, api, study):
    lake, town = study["system"]["reservoirs"][0], study["system"]["points"][0]
    study["system"]["name"], lake["name"], town["name"] = MARKUP, FORMULA + MARKUP, MARKUP
    study["forecast"]["name"] = MARKUP
    run = api.plan(study)
    api.approve(run["id"], by=MARKUP, remark=MARKUP)
    system, own = f"/systems/{run['system_id']}", f"/runs/{run['id']}"
    for path in "/", "/runs", "/log", system, f"{system}/state", f"{own}/sheet", f"{own}/what-if", own:
        page.goto(path)
        expect(page.locator("body")).to_contain_text(MARKUP)
        expect(page.locator("main :is(script, b, a[href='/x'])")).to_have_count(0)

    plot = page.locator(".js-plotly-plot").first
    plot.locator(".nsewdrag").hover()
    expect(plot.locator(".hoverlayer text").first).to_be_attached()
    expect(page.locator(".js-plotly-plot :is(a, tspan[style*=bold])").filter(has_text="bold")).to_have_count(0)

    for name in "plan", "orders":
        table = api.get(f"{own}/tables/{name}.csv")
        assert table.headers["Content-Disposition"] == f'attachment; filename="run-{run["id"]}-{name}.csv"'
        assert [cell for row in csv.reader(io.StringIO(table.text)) for cell in row if cell.startswith("=")] == []
