"""A base for frozen dataclasses that cache objects of the core, which cannot be pickled."""

from dataclasses import dataclass, fields
from typing import Any


@dataclass(frozen=True)
class WithCaches:
    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}
