"""Method files that lie outside the package."""

import re
from pathlib import Path

from adacf.bench.methods.base import Method
from adacf.bench.names import unique_slug
from adacf.bench.project import Failure
from adacf.plugins import LoadError, run_file


def name_of(path: Path) -> str:
    """As for the package's own files: `item_mean.py` is the method `item-mean`."""
    if re.fullmatch("[A-Za-z0-9][A-Za-z0-9_-]*", path.stem):
        return path.stem.replace("_", "-")
    return unique_slug(path.stem, path.stem)


def load_method(path: Path) -> Method:
    try:
        method = getattr(run_file(path), "METHOD", None)
    except LoadError as fault:
        raise Failure(str(fault), fault.trace) from None
    if not isinstance(method, Method):
        raise ValueError(f"{path} must define METHOD = Method(...), as docs/methods.md shows")
    return method
