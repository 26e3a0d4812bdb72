import shutil

import pytest

from tests.formats.html.browsing import Page
from tests.support import quietly

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium")
    assert program, "chromium is not on PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def visit(browser, project):
    """Writes a report and opens its page. No page may log an error or ask for anything but itself."""
    pages = []

    def open_page(report, fragment="", **options):
        if not pages or pages[-1].report is not report:
            quietly(report.write, project.out)
        pages.append(Page(browser.new_page(**options), report, project.out, fragment))
        return pages[-1]

    yield open_page
    for page in pages:
        page.tab.context.close()
        assert page.complaints == []
        assert set(page.requests) == {page.address}
