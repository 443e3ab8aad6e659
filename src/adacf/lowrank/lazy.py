"""Fields of a dataclass that may be given as functions, which run when they are first read."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)


def lazily(*names: str) -> Callable[[Class], Class]:
    def decorate(cls: Class) -> Class:
        for name in names:
            setattr(cls, name, property(partial(_get, name), partial(_set, name)))
        return cls

    return decorate


def is_pending(instance: Any, name: str) -> bool:
    return callable(vars(instance)[name])


def _get(name: str, instance: Any) -> Any:
    if callable(value := vars(instance)[name]):
        value = vars(instance)[name] = value()
    return value


def _set(name: str, instance: Any, value: Any) -> None:
    vars(instance)[name] = value
