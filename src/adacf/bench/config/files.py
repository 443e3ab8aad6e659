"""Reading a config file."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from adacf.bench.project import ROOT
from adacf.files import PathLike
from adacf.io.load.encoding import decode_text


def read_yaml(relative: str) -> Any:
    return yaml.safe_load((ROOT / relative).read_bytes())


def read_layers(paths: Iterable[PathLike]) -> list[dict[str, Any]]:
    return [yaml.safe_load(as_utf8(path)) for path in paths]


def as_utf8(path: PathLike) -> str:
    """A config file's text, in whichever encoding an editor saved it, checked to be a mapping."""
    text = decode_text(Path(path).read_bytes())
    try:
        content = yaml.safe_load(text)
    except yaml.YAMLError as fault:
        try:
            content = json.loads(text)  # which, unlike YAML, may be indented with tabs
        except ValueError:
            mark = getattr(fault, "problem_mark", None)
            where = f"{path}, line {mark.line + 1}" if mark else path
            raise ValueError(f"{where}: it is not valid YAML or JSON") from None
        text = json.dumps(content)
    if not isinstance(content, dict):
        raise ValueError(f"{path}: a config holds keys with values, such as `seeds: [0]`")
    return text
