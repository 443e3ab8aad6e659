"""Imports run one way."""

import ast
from pathlib import Path

import adacf

# Each may import those after it.
LAYERS = ["cli", "bench", "models", "evaluation", "io", "ratings", "lowrank", "native"]


def test_no_package_imports_one_above_it():
    upward = []
    for place, layer in enumerate(LAYERS):
        above = tuple(f"adacf.{name}" for name in LAYERS[:place])
        files = sorted(Path(adacf.__file__).with_name(layer).rglob("*.py"))
        assert files
        for file in files:
            nodes = [*ast.walk(ast.parse(file.read_text()))]
            modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
            modules += [node.name for node in nodes if isinstance(node, ast.alias)]
            upward += [(file.name, module) for module in modules if module.startswith(above)]
    assert upward == []
