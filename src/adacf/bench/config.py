"""Checking a study's configuration against its schema, with messages that name the mistake."""

import json
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator
from jsonschema.exceptions import best_match

from adacf.bench.project import ROOT
from adacf.files import PathLike
from adacf.io.load.encoding import decode_text
from adacf.plugins import unknown


def read_yaml(relative: str) -> Any:
    return yaml.safe_load((ROOT / relative).read_bytes())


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


def checked_config(config: dict[str, Any]) -> dict[str, Any]:
    """The configuration, with the catalogue of data sets merged in."""
    schema = read_yaml("workflow/schemas/config.yaml")
    config = _typed(read_yaml("config/config.yaml") | config, schema)
    for level in config, *(_values(config["overrides"])):
        if "diagnostics" in level:  # the standard name for the released key
            level["probes"] = level.pop("diagnostics")
    catalogue, added = read_yaml("config/datasets.yaml"), config.get("catalogue", {})
    if isinstance(added, dict):
        config["catalogue"] = catalogue | added
    error = best_match(Draft202012Validator(schema).iter_errors(config))
    if error is None:
        return config
    where = "".join(f"{step}." for step in error.absolute_path)
    if error.validator == "additionalProperties":
        known = error.schema["properties"]
        stray = next(key for key in error.instance if key not in known)
        raise unknown("config key", f"{where}{stray}", [where + key for key in known])
    raise ValueError(f"config {where.rstrip('.')}: {error.message}")


def _values(mapping: Any) -> list[dict[str, Any]]:
    """Anything else is left for the schema to refuse."""
    return [v for v in mapping.values() if isinstance(v, dict)] if isinstance(mapping, dict) else []


def _typed(value: Any, schema: Any) -> Any:
    """Snakemake's --config leaves nested values as text; give them the schema's types."""
    if not isinstance(schema, dict):
        return value
    if isinstance(value, dict):
        named, other = schema.get("properties", {}), schema.get("additionalProperties")
        return {key: _typed(inner, named.get(key, other)) for key, inner in value.items()}
    if isinstance(value, list):
        return [_typed(inner, schema.get("items")) for inner in value]
    if isinstance(value, str) and schema.get("type", "string") not in (
        "string",
        ["string", "array"],
    ):
        try:
            return int(value) if value.isdecimal() else float(value)
        except ValueError:
            return {"true": True, "false": False}.get(value.lower(), value)
    return value
