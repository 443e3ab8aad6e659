"""Programs written against a release keep working."""

from importlib import import_module

import pytest

from adacf.moved import MOVED


@pytest.mark.parametrize("old", MOVED)
def test_an_old_import_path_holds_what_moved(old):
    module = import_module(f"adacf.{old}")
    for home in MOVED[old]:
        names = [name for name in dir(import_module(f"adacf.{home}")) if name[0] != "_"]
        assert [name for name in names if not hasattr(module, name)] == []
