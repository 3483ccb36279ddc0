"""Real Chromium, for the tests of pages."""

import shutil

import pytest


@pytest.fixture(scope="module")
def chromium():
    """For one module only, since Playwright keeps an event loop running that other tests must not meet."""
    api = pytest.importorskip("playwright.sync_api", reason="pages are tested with playwright, which is not installed")
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("pages are tested in Chromium, and there is none on PATH")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        yield browser
        browser.close()


@pytest.fixture
def open_page(chromium):
    """`open_page(path)` gives a Playwright page once its charts are drawn.

    The test fails if the page raises, logs an error, opens a dialog or asks for anything but its own file.
    """
    context, faults = chromium.new_context(offline=True, viewport={"width": 1360, "height": 1000}), []

    def open_file(path):
        page, address = context.new_page(), path.resolve().as_uri()
        own = (address, "data:", "blob:")
        page.on("pageerror", lambda error: faults.append(f"raised {error}"))
        page.on("console", lambda line: line.type == "error" and faults.append(f"logged {line.text}"))
        page.on("dialog", lambda dialog: (faults.append(f"opened a dialog: {dialog.message}"), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(own) or faults.append(f"asked for {request.url}"))
        page.goto(address, timeout=120_000)
        assert not faults
        page.wait_for_selector("body[data-ready]", timeout=120_000)
        return page

    yield open_file
    context.close()
    assert not faults
