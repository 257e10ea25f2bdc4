"""Every page that links lead to from the overview, with the examples loaded, through axe at two widths."""

import re
import shutil
from collections.abc import Iterator
from urllib.parse import urlsplit

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import Page, sync_playwright

from benchmarks.service import small_study, started
from benchmarks.table import Row
from tests.browser.conftest import CHROMIUMS, OFFLINE, THRIFTY
from tests.sites import Api

WIDTHS = 1440, 390
UNLINKED = "/sign-in", "/runs/999"
NO_PAGE = re.compile(r"/api/|/docs|\?(system_id|version|before|run)=")  # or only another view of one
SERIOUS = "serious", "critical"


def measure() -> Iterator[Row]:
    with started("embedded", "--examples") as site, sync_playwright() as playwright:
        comparison = _add_broken_and_cancelled_runs(site.api)
        path = next(filter(None, map(shutil.which, CHROMIUMS)), None)
        page = playwright.chromium.launch(executable_path=path, args=[*OFFLINE, *THRIFTY]).new_page(
            base_url=site.server.url
        )
        errors: list[str] = []
        page.on("console", lambda said: errors.extend([said.text] * (said.type == "error" and "404" not in said.text)))
        page.on("pageerror", lambda error: errors.append(error.message))
        faults = {address: list(_faults(page)) for address in _visits(page, ["/", comparison, *UNLINKED])}
    found = [f"{address}: {fault}" for address, own in faults.items() for fault in own]
    for words, listed in ("serious findings of axe, or wider than the screen", found), ("console errors", errors):
        shown = "; ".join([str(len(listed)), *listed])
        yield Row(f"{len(faults)} pages at 1440 and 390 px: {words}", shown, target="none", met=not listed)


def _visits(page: Page, addresses: list[str]) -> Iterator[str]:
    """Each of these addresses and of those that they lead to, while the page shows it."""
    for address in addresses:
        page.goto(address)
        yield address
        for link in map(urlsplit, page.locator("a[href^='/']").evaluate_all("all => all.map(a => a.href)")):
            own = link.path + f"?{link.query}" * bool(link.query)
            if own not in addresses and not NO_PAGE.search(own):
                addresses.append(own)


def _faults(page: Page) -> Iterator[str]:
    page.locator("details").evaluate_all("all => all.forEach(each => each.open = true)")
    for width in WIDTHS:
        page.set_viewport_size({"width": width, "height": 900})
        for found in Axe().run(page).response["violations"]:
            if found["impact"] in SERIOUS:
                yield f"{found['id']} at {width} px in {found['nodes'][0]['target'][0]}"
        if page.evaluate("document.documentElement.scrollWidth") > width:
            yield f"wider than {width} px"


def _add_broken_and_cancelled_runs(api: Api) -> str:
    """Returns the address that compares two of them."""
    study = small_study()
    study["system"]["reservoirs"][0]["max_release"] = 250
    request = api.store(study)
    api.post(f"/runs/{api.create('/runs', request)}/cancel")
    one, other = (api.create("/runs", request) for _ in range(2))
    for run_id in range(1, other + 1):
        api.finished(run_id)
    return f"/compare?run={one}&run={other}"
