"""A base for frozen dataclasses that cache what cannot be pickled, such as objects of the core."""

from dataclasses import dataclass, fields
from typing import Any


@dataclass(frozen=True)
class WithCaches:
    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}
