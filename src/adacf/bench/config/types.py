"""The kinds of value in a config, and errors that name the mistake."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, ValidationError

from adacf.plugins import unknown

Item = TypeVar("Item")
Kind = TypeVar("Kind", bound=BaseModel)


def _without_repeats(values: list[Item]) -> list[Item]:
    for place, value in enumerate(values):
        if value in values[:place]:
            raise ValueError(f"{value!r} is listed twice")
    return values


def _from_text(value: Any) -> Any:
    """Snakemake's --config leaves nested numbers and truth values as text."""
    if not isinstance(value, str):
        return value
    with suppress(ValueError):
        return int(value) if value.removeprefix("-").isdecimal() else float(value)
    return {"true": True, "false": False}.get(value.lower(), value)


def numbers_from_text(given: Any) -> Any:
    """YAML reads 1e-3 as text, too."""
    return {k: _from_text(v) for k, v in given.items()} if isinstance(given, dict) else given


Unique = Annotated[list[Item], AfterValidator(_without_repeats)]
Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$")]  # it becomes a file's name
NameOrFile = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$|[.]py$")]
Count = Annotated[int, Field(ge=1)]
Seed = Annotated[int, Field(ge=0)]
Sha256 = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
Scalar = Annotated[bool | int | float | str, BeforeValidator(_from_text)]


def checked(kind: type[Kind], given: dict[str, Any]) -> Kind:
    try:
        return kind.model_validate(given)
    except ValidationError as fault:
        errors = fault.errors()
    # A misspelt key is the cause of any other complaint, such as that the right one is missing.
    error = next((e for e in errors if e["type"] == "extra_forbidden"), errors[0])
    path = _keys_along(given, error["loc"])
    if error["type"] == "extra_forbidden":
        known = _known_keys(kind.model_json_schema(), path[:-1])
        raise unknown("config key", ".".join(path), (".".join([*path[:-1], k]) for k in known))
    if error["type"] == "missing":
        raise ValueError(f"config {'.'.join(path)}: it needs the key {error['loc'][-1]!r}")
    message = error["msg"].removeprefix("Value error, ")
    if not isinstance(error["input"], dict | list):
        message += f", but it is {error['input']!r}"
    raise ValueError(f"config {'.'.join(path)}: {message[0].lower()}{message[1:]}")


def _keys_along(value: Any, location: Sequence[str | int]) -> list[str]:
    """The steps of an error's location that the user wrote. pydantic adds the names of types."""
    path = []
    for step in location:
        if step in (value if isinstance(value, dict) else ()) or (
            isinstance(value, list) and isinstance(step, int)
        ):
            path.append(str(step))
            value = value[step]
    return path


def _known_keys(schema: dict[str, Any], path: list[str]) -> list[str]:
    """The keys that the schema allows at the end of this path."""

    def as_object(node: dict[str, Any]) -> dict[str, Any]:
        choices = node.get("anyOf", [node])
        found = next((choice for choice in choices if "$ref" in choice), choices[0])
        return schema["$defs"][found["$ref"].split("/")[-1]] if "$ref" in found else found

    node = schema
    for step in path:
        node = as_object(node.get("properties", {}).get(step) or node["additionalProperties"])
    return list(node["properties"])
