"""Imports run one way, at every level, and `_` means "private to this file"."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import adacf

PACKAGE = Path(adacf.__file__).parent
# Each may import those after it.
LAYERS = ["cli", "bench", "server", "models", "evaluation", "io", "ratings", "lowrank", "native"]


def trees(package):
    """By module."""
    return {
        ".".join(file.relative_to(package.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): ast.parse(file.read_text("utf-8"))
        for file in package.rglob("*.py")
    }


def imports(package):
    """Pairs of modules. An import inside a function, or only for types, counts too."""
    modules = trees(package)
    for module, tree in modules.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                targets = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{module} has a relative import"
                inner = (f"{node.module}.{alias.name}" for alias in node.names)
                targets = [name if name in modules else node.module for name in inner]
            else:
                continue
            yield from ((module, target) for target in targets if target in modules)


def cycle_in(package):
    """Among modules, or among the files and folders of any one package."""
    graph = {}
    for module, target in imports(package):
        graph.setdefault(module, set()).add(target)
        ours, theirs = module.split("."), target.split(".")
        for depth, (own, other) in enumerate(zip(ours, theirs, strict=False), 1):
            if own != other:
                graph.setdefault("/".join(ours[:depth]), set()).add("/".join(theirs[:depth]))
                break
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as found:
        return found.args[1]
    return None


def test_no_imports_form_a_cycle():
    assert cycle_in(PACKAGE) is None


@pytest.mark.parametrize(
    "files",
    [
        {"a/x.py": "import p.a.y", "a/y.py": "def f():\n    from p.a.x import g"},
        {"a/x.py": "from p.a import y", "a/y.py": "if TYPE_CHECKING:\n    from p.a.x import T"},
        {"a/x.py": "import p.b.y", "b/y.py": "", "b/z.py": "import p.a.w", "a/w.py": ""},
        {"a/__init__.py": "from p.a.x import f", "a/x.py": "from p.a import g"},
    ],
)
def test_a_cycle_would_be_seen(files):
    for name, text in files.items():
        Path("p", name).parent.mkdir(parents=True, exist_ok=True)
        Path("p", name).write_text(text)
    assert cycle_in(Path("p").absolute())


def test_no_package_imports_one_above_it():
    def height(module):
        layer = [*module.split("."), ""][1]
        return -LAYERS.index(layer) if layer in LAYERS else None

    pairs = [(a, b) for a, b in imports(PACKAGE) if None not in (height(a), height(b))]
    assert pairs
    assert [(a, b) for a, b in pairs if height(a) < height(b)] == []


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name != "_core"


def test_no_file_or_folder_is_private():
    assert [name for name in trees(PACKAGE) if any(map(is_private, name.split(".")))] == []


def test_a_private_name_stays_in_its_file():
    """Only a subclass may use one of another file's, through `self`."""
    modules, strays = trees(PACKAGE), []
    defined = {module: set(private_names_in(tree)) for module, tree in modules.items()}
    ours = set().union(*defined.values())
    for module, tree in modules.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                strays += [(module, a.name) for a in node.names if is_private(a.name)]
            elif isinstance(node, ast.Attribute) and node.attr in ours - defined[module]:
                strays.append((module, ast.unparse(node)))
    assert [use for use in strays if not use[1].startswith(("self.", "super()."))] == []


def private_names_in(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            name = node.name
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            name = getattr(node, "id", None) or getattr(node, "attr", "")
        else:
            continue
        if is_private(name):
            yield name
