"""Driving Chromium, for the tests of the reports and the dashboard."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.support import HANG_SECONDS, missing_data

EVIL = "</script><script>window.hacked=1</script><b>%{x}"
QUIET = (
    "disable-quic",
    "disable-background-networking",
    "disable-component-update",
    "disable-sync",
)


@pytest.fixture(scope="module")
def browser():
    program = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if program is None:
        missing_data("the report tests need Chromium on the path")
    with sync_playwright() as playwright:
        opened = playwright.chromium.launch(
            executable_path=program, args=[f"--{flag}" for flag in QUIET]
        )
        yield opened
        opened.close()


def new_page(browser):
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.set_default_timeout(1000 * HANG_SECONDS)
    return page


def click_point(page, plot, trace, index):
    """Click where a point of the trace of this name is drawn, and return its design's id."""
    page.locator(plot).scroll_into_view_if_needed()
    x, y, number = page.evaluate(
        """([plot, trace, i]) => {
            const chart = document.querySelector(plot), t = chart.data.find(t => t.name == trace);
            const { xaxis, yaxis } = chart._fullLayout, box = chart.getBoundingClientRect();
            return [box.left + xaxis._offset + xaxis.l2p(t.x[i]),
                    box.top + yaxis._offset + yaxis.l2p(t.y[i]), t.customdata[i]];
        }""",
        [plot, trace, index],
    )
    page.mouse.move(x, y)
    page.wait_for_selector(f"{plot} .hovertext")
    page.mouse.click(x, y)
    return number


def cells(page, rows):
    """The text of each cell of some rows, without the space around it."""
    read = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText.trim()))"
    return page.locator(rows).evaluate_all(read)


def side_by_side(page):
    """The cells of the designs that are compared, by the first word of each row's heading."""
    return {row[0].split()[0]: row[1:] for row in cells(page, "#side tbody tr")}


def unfold(page):
    """Open the part on how the run went."""
    if page.get_attribute("#diagnostics", "open") is None:
        page.click("#diagnostics > summary")
    page.wait_for_selector("#repeat")
