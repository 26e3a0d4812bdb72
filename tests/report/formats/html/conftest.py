import shutil

import pytest

from tests.report.formats.html.browsing import Page
from tests.support import quietly

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium")
    assert program, "chromium is not on PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="module")
def tab(browser):
    """A new tab takes several times as long as a page takes to load, so tests share one."""
    return browser.new_page()


@pytest.fixture
def visit(browser, tab, project):
    """Writes a report and opens its page. No page may log an error or ask for anything but itself.

    The page takes the place of the last one, unless it has `options` for a tab of its own.
    """
    pages = []

    def open_page(report, fragment="", **options):
        if not pages or pages[-1].report is not report:
            quietly(report.write, project.out)
        if pages:
            pages[-1].leave()
            tab.goto("about:blank")  # An address that differs only in its fragment would not be loaded afresh.
        pages.append(Page(browser.new_page(**options) if options else tab, report, project.out, fragment))
        return pages[-1]

    yield open_page
    pages[-1].leave()
    for page in pages:
        if page.tab is not tab:
            page.tab.context.close()
        assert page.complaints == []
        assert set(page.requests) == {page.address}
