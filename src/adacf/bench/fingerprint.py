"""A hash of the code that a job runs. As a rule's parameter, it reruns the job on a change."""

import ast
import hashlib
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path

from adacf.files import PathLike

PACKAGE = Path(__file__).parents[1]


def file_hash(path: PathLike) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def installed_version(distribution: str) -> str | None:
    try:
        return version(distribution)
    except PackageNotFoundError:
        return None


def fingerprint(*modules: str) -> str:
    """Covers these modules and all of adacf that they import, but not comments or docstrings."""
    hashes, pending = {}, list(modules)
    while pending:
        if (module := pending.pop()) not in hashes:
            hashes[module], imports = _examine(module)
            pending += imports
    return hashlib.sha256(repr(sorted(hashes.items())).encode()).hexdigest()[:16]


def _source_file(module: str) -> Path | None:
    base = PACKAGE.joinpath(*module.split(".")[1:])
    return next((p for p in (base.with_suffix(".py"), base / "__init__.py") if p.is_file()), None)


@cache
def _examine(module: str) -> tuple[str, tuple[str, ...]]:
    """A module's hash, and the adacf modules that it imports."""
    source = _source_file(module)
    if source is None:  # the compiled core
        spec = find_spec(module)
        assert spec is not None, module
        return file_hash(str(spec.origin)), ()
    tree, imports = ast.parse(source.read_bytes()), []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            imports += [name if _source_file(name) else str(node.module) for name in names]
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
    digest = hashlib.sha256(ast.unparse(tree).encode()).hexdigest()
    return digest, tuple(name for name in imports if name.startswith("adacf."))
