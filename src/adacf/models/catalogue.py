"""The table of items that a model keeps, for titles and filters."""

import io
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd

from adacf.io.free_table import TITLES
from adacf.io.names import normalized_name, quoted_list
from adacf.models.cached import WithCaches
from adacf.models.catalogue_column import CatalogueColumn
from adacf.models.item_features.columns import parts_of, text_in
from adacf.models.item_features.encoder import Encoder
from adacf.models.item_features.groups import numbered_columns
from adacf.models.where import matches
from adacf.ratings.ids import text_of

REMEMBERED_CONDITIONS = 64


@dataclass(frozen=True)
class Catalogue(WithCaches):
    """It may have rows for items that the model does not know yet, and lack some that it does."""

    table: pd.DataFrame = field(default_factory=pd.DataFrame)  # by the text of the ids
    items: pd.Index = field(default_factory=lambda: pd.Index([]))  # the model's

    def with_rows(self, given: pd.DataFrame, encoder: Encoder | None) -> Self:
        """Their cells replace those that it has. Embeddings are not kept."""
        given = given.rename(columns=str)
        if encoder is not None:
            vectors = [name for name, kind in encoder.types.items() if kind == "vector"]
            groups = numbered_columns(given)
            entries = [entry for name in vectors for entry in groups.get(name, [name])]
            given = given.drop(columns=entries, errors="ignore")
        given = given.set_axis(pd.Index([*map(text_of, given.index)], dtype=object))
        table = self.table.reindex(self.table.index.union(given.index, sort=False))
        for name, cells in given.items():
            own = next((own for own in table if _same(own, str(name))), name)
            others = [table[own].drop(given.index).dropna()] if own in table else []
            parts = [part.astype(object) for part in (*others, cells)]
            table = table.assign(**{str(own): _storable(pd.concat(parts).reindex(table.index))})
        return replace(self, table=table)

    def for_items(self, items: pd.Index) -> Self:
        return self if items is self.items else replace(self, items=items)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """One for each of the model's items."""
        return self.table.reindex([*map(text_of, self.items)]).set_axis(self.items.rename("item"))

    @cached_property
    def titles(self) -> pd.Series:
        """By item, for those that have one."""
        names = {normalized_name(name): name for name in self.table}
        name = next((names[name] for name in (*TITLES, "description") if name in names), None)
        titles = pd.Series() if name is None else self.rows[name].dropna()
        titles = titles.map(lambda cell: cell if isinstance(cell, str) else text_in(cell))
        return titles[titles != ""].astype(object).rename("title")

    @cached_property
    def matching(self) -> Callable[[str], np.ndarray]:
        """From a condition to a truth value for each item."""
        columns = {str(name): CatalogueColumn(cells) for name, cells in self.rows.items()}
        columns.setdefault("item", CatalogueColumn(self.items.to_series(name="item"), are_ids=True))

        def column(name: str) -> CatalogueColumn:
            for own in sorted(columns, key=lambda own: own != name):
                if _same(own, name):
                    return columns[own]
            if len(columns) == 1:
                raise ValueError(f"where names {name!r}, but the model has no item features")
            raise ValueError(f"where names {name!r}, but the columns are {quoted_list([*columns])}")

        return lru_cache(REMEMBERED_CONDITIONS)(lambda condition: matches(condition, column))

    def arrays(self) -> dict[str, np.ndarray]:
        if self.table.empty:
            return {}
        return {"catalogue": np.frombuffer(self.table.to_parquet(index=True), np.uint8)}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        if "catalogue" not in arrays:
            return cls()
        return cls(pd.read_parquet(io.BytesIO(arrays["catalogue"].tobytes())))


def _same(name: str, other: str) -> bool:
    return name == other or normalized_name(name) == normalized_name(other) != ""


def _storable(cells: pd.Series) -> pd.Series:
    """Numbers, dates, texts or lists of texts."""
    filled = cells.dropna().infer_objects()
    if filled.dtype.kind in "biufMm":
        return filled.astype(float if filled.dtype.kind == "b" else filled.dtype).reindex(
            cells.index
        )
    has_lists = any(map(pd.api.types.is_list_like, filled))

    def plain(cell: Any) -> Any:
        if has_lists:
            return parts_of(cell)
        return cell if isinstance(cell, str) else text_in(cell)

    return pd.Series([*map(plain, filled)], filled.index, object).reindex(cells.index)
