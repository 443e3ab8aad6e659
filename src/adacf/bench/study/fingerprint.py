"""Hashes of what a job depends on. As a rule's parameters, they rerun the job on a change."""

import ast
import hashlib
import json
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution, version
from importlib.util import find_spec
from pathlib import Path

from adacf.files import file_hash, write_text

PACKAGE = Path(__file__).parents[2]
READER = "adacf.io"
REMEMBERED = Path(".snakemake", "adacf-hashes.json")
SETTLED_SECONDS = 2  # a file could change again within one tick of a coarse clock


def remembered_hash(path: Path) -> str:
    """`file_hash`, read anew only if the file was touched. No program can set back a ctime."""
    status, key, known = path.stat(), str(path.resolve()), {}
    stamp = [status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    with suppress(OSError, ValueError):
        known = json.loads(REMEMBERED.read_bytes())
    if known.get(key, [])[:-1] == stamp:
        return known[key][-1]
    digest = file_hash(path)
    if time.time() - status.st_ctime > SETTLED_SECONDS:
        with suppress(OSError):
            write_text(REMEMBERED, json.dumps(known | {key: [*stamp, digest]}))
    return digest


@cache
def installed_version(distribution: str) -> str | None:
    try:
        return version(distribution)
    except PackageNotFoundError:
        return None


@cache
def compiled_files(name: str) -> str:
    """The installer's hashes of a library's binaries: a rebuild changes these."""
    try:
        listing = distribution(name).read_text("RECORD") or ""
    except PackageNotFoundError:
        return ""
    return " ".join(re.findall(r"\.(?:so|dylib),(sha256=[\w-]+)", listing))


def fingerprint(*sources: str | Path, libraries: Iterable[str] = (), reader: bool = False) -> str:
    """Covers modules of adacf or users' files, all that they import of adacf or from their own
    folder, and the libraries' builds. Comments, docstrings and the library's messages do not count.

    Nor does the reader, unless asked: what comes after it depends on the prepared data's hash.
    """
    hashes: dict[str | Path, str] = {}
    pending = list(sources)
    while pending:
        if (source := pending.pop()) not in hashes and (
            reader or not str(source).startswith(READER)
        ):
            hashes[source], imports = _examine(source)
            pending += imports
    parts = [*sorted(hashes.values()), *map(compiled_files, libraries)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _source_file(module: str, folder: Path) -> Path | None:
    base = folder.joinpath(*module.split("."))
    return next((p for p in (Path(f"{base}.py"), base / "__init__.py") if p.is_file()), None)


@cache
def _examine(source: str | Path) -> tuple[str, tuple[str | Path, ...]]:
    """A source's hash, and the sources that it imports."""
    file = source if isinstance(source, Path) else _source_file(source, PACKAGE.parent)
    if file is None:  # the compiled core
        spec = find_spec(str(source))
        return file_hash(str(spec.origin)) if spec and spec.origin else "", ()
    try:
        tree = ast.parse(file.read_bytes())
    except SyntaxError:  # the job that imports it will say where
        return file_hash(file), ()
    imports: list[str | Path] = []
    for module in _imported(tree):
        is_own = module.startswith("adacf") and _source_file(module, PACKAGE.parent)
        if is_own or module == "adacf._core":
            imports.append(module)
        if isinstance(source, Path):
            imports += filter(None, (_source_file(module, f) for f in _folders(source)))
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
        elif isinstance(source, str) and ".bench." not in source and (call := _message(node)):
            call.args = []
    return hashlib.sha256(ast.unparse(tree).encode()).hexdigest(), tuple(imports)


def _message(node: ast.AST) -> ast.Call | None:
    """The call that makes an error or gives a warning."""
    if isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call):
        return node.exc
    if (
        isinstance(node, ast.Call)
        and getattr(node.func, "attr", getattr(node.func, "id", "")) == "warn"
    ):
        return node
    return None


def _folders(file: Path) -> Iterator[Path]:
    """Where a user's file finds its imports: beside it, and above the packages that hold it."""
    for folder in file.parents:
        yield folder
        if not (folder / "__init__.py").is_file():
            return


def _imported(tree: ast.AST) -> Iterator[str]:
    """Every name that may be a module."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from filter(None, [node.module])
            yield from (f"{node.module or ''}.{alias.name}".lstrip(".") for alias in node.names)
