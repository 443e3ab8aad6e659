"""Hashes of files and of installed releases, which change when a result that used them may."""

import ast
import hashlib
import json
import os
import re
import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from adacf.files import file_hash, files_in, write_text

PACKAGE = Path(__file__).parents[1]
REMEMBERED = Path(".snakemake", "adacf-hashes.json")
SETTLED_SECONDS = 2  # a file could change again within one tick of a coarse clock
MISSING = "missing"


def short_hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:16]


def file_hashes(paths: Iterable[str]) -> dict[str, str]:
    """A file is read anew only if it was touched. No program can set back a ctime."""
    known, hashes, is_new = _remembered(), {}, False
    for path in paths:
        try:
            status, key = os.stat(path), os.path.abspath(path)
            stamp = [status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns]
            if known.get(key, [])[:-1] == stamp:
                hashes[path] = known[key][-1]
                continue
            hashes[path] = _code_hash(Path(key)) if path.endswith(".py") else file_hash(path)
        except FileNotFoundError:
            hashes[path] = MISSING
            continue
        if time.time() - status.st_ctime > SETTLED_SECONDS:
            known[key], is_new = [*stamp, hashes[path]], True
    if is_new:
        with suppress(OSError):
            write_text(REMEMBERED, json.dumps(known))
    return hashes


def content_hash(path: Path) -> str:
    """Of a file; or of a folder's files, with their names."""
    if not path.is_dir():
        return file_hashes([str(path)])[str(path)]
    hashes = file_hashes(map(str, files_in(path)))
    files = [(os.path.relpath(file, path), digest) for file, digest in hashes.items()]
    return hashlib.sha256(repr(files).encode()).hexdigest()


@cache
def _remembered() -> dict[str, list]:
    with suppress(OSError, ValueError):
        return json.loads(REMEMBERED.read_bytes())
    return {}


def _code_hash(file: Path) -> str:
    """Comments and docstrings do not count, nor do the messages of adacf's library."""
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):  # the job that imports it will say where
        return file_hash(file)
    is_library = file.is_relative_to(PACKAGE) and not file.is_relative_to(PACKAGE / "bench")
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
        elif is_library and (call := _message(node)):
            call.args = []
    return short_hash(ast.unparse(tree))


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


@cache
def installed_version(distribution: str) -> str | None:
    try:
        return version(distribution)
    except PackageNotFoundError:
        return None


def release_hash(site: str, package: str) -> str:
    """Of its version and of its installer's hashes, so that a rebuild counts too.

    `site` is a site-packages folder, and `package` a name at its top.
    """
    try:
        listings = _listings(site, os.stat(site).st_mtime_ns).get(package)
    except FileNotFoundError:
        return MISSING
    return _listed_hash(package, listings) if listings else MISSING


@cache
def _listings(site: str, _modified: int) -> dict[str, tuple[tuple[str, str], ...]]:
    """By package: the name and version of each release that has files in it, and its RECORD."""
    found: dict[str, tuple[tuple[str, str], ...]] = defaultdict(tuple)
    for record in sorted(Path(site).glob("*.dist-info/RECORD")):
        text = record.read_text("utf-8", "replace")
        for package in set(re.findall(r"(?m)^\w+(?=[./])", text)):
            found[package] += ((record.parent.name, text),)
    return found


@cache
def _listed_hash(package: str, listings: tuple[tuple[str, str], ...]) -> str:
    hashed_line = re.compile(rf"(?m)^{package}[./].*sha256=.*")
    return short_hash([(name, sorted(hashed_line.findall(text))) for name, text in listings])
