import os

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
