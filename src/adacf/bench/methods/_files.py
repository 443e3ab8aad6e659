"""Method files that lie outside the package."""

import re
import sys
import traceback
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

from adacf.bench.methods.base import Method
from adacf.bench.names import unique_slug
from adacf.bench.project import Failure


def name_of(path: Path) -> str:
    """As for the package's own files: `item_mean.py` is the method `item-mean`."""
    if re.fullmatch("[A-Za-z0-9][A-Za-z0-9_-]*", path.stem):
        return path.stem.replace("_", "-")
    return unique_slug(path.stem, path.stem)


@cache
def load_method(path: Path) -> Method:
    """Run the file, with its folder on the path, so that it can import its neighbours."""
    spec = spec_from_file_location(f"adacf_method_{name_of(path).replace('-', '_')}", path)
    if spec is None or spec.loader is None or not path.is_file():
        raise ValueError(
            f"the method file {path} is {'not a .py file' if path.exists() else 'missing'}"
        )
    sys.path.append(str(path.parent))
    sys.modules[spec.name] = module = module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as fault:
        raise Failure(f"{path} could not be loaded", own_traceback(fault)) from None
    method = getattr(module, "METHOD", None)
    if not isinstance(method, Method):
        raise ValueError(f"{path} must define METHOD = Method(...), as docs/methods.md shows")
    return method


def own_traceback(fault: BaseException) -> str:
    """From the first frame that is not the loader's."""
    frames = fault.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith((__file__, "<frozen")):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(fault), fault, frames))
