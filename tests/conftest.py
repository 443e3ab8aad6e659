import os
import shutil

import pytest


@pytest.fixture(autouse=True)
def away_from_the_checkout(tmp_path_factory, monkeypatch):
    """The harness's paths are relative, so no test can find what `make` left, or leave anything."""
    monkeypatch.chdir(tmp_path_factory.mktemp("cwd"))


@pytest.fixture(autouse=True)
def own_environment():
    """A search sets the thread limits of its process."""
    before = dict(os.environ)
    yield
    os.environ.clear()
    os.environ.update(before)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if program is None and not os.environ.get("ADACF_NEEDS_BROWSER"):
        pytest.skip("needs Chromium or Chrome")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)
