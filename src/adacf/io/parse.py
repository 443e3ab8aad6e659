"""From batches of cells to ids, ratings and times."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from adacf.io.column import Column
from adacf.io.events import RowFilter, weighted
from adacf.io.growing import GrowingArray
from adacf.io.layouts.base import Batch
from adacf.io.numbers import NumberParser
from adacf.io.options import Options, option
from adacf.io.times import TimeParser, warn_of_dropped_times, with_gaps_filled
from adacf.ratings.ids import encode_texts

SKIP_THEM = f"{option('skip_anonymous')} leaves out the rows of guests, who have no user id"


@dataclass(frozen=True)
class ParsedRows:
    users: np.ndarray
    items: np.ndarray
    values: np.ndarray | None
    user_ids: pd.Index
    item_ids: pd.Index
    times: np.ndarray | None
    unrated: int  # rows left out for a marker in place of the rating
    row_filter: RowFilter
    counts: bool  # whether the values' column is named as a count
    time_parser: TimeParser


def parse(batches: Iterable[Batch], options: Options) -> ParsedRows:
    parser = _Parser(options)
    for batch in batches:
        parser.add(batch)
    return parser.finish()


class _Parser:
    def __init__(self, options: Options) -> None:
        self.options, self.row_filter = options, RowFilter(options)
        self.ids = {"user": _IdEncoder(), "item": _IdEncoder()}
        noun = "rank or score" if options.recommendations else "rating"
        self.numbers, self.values = NumberParser(options, noun), GrowingArray(float)
        self.times = TimeParser(options.day_first, options.earlier.get("day_first"))
        self.unrated, self.counts = 0, False
        self.roles: set[str] = set()

    def add(self, batch: Batch) -> None:
        columns = {
            role: Column(cells, verbatim=batch.verbatim_ids and role in self.ids)
            for role, cells in batch.cells.items()
            if role != "time"
        }
        self.counts = batch.counts
        self.roles.update(batch.cells)
        kept, weights = self._kept_rows(columns)
        for role in self.ids:
            if (gaps := columns[role].is_empty & kept).any():
                advice = f"; {SKIP_THEM}" if role == "user" else ""
                raise ValueError(f"{batch.locate(int(gaps.argmax()))}: the {role} is empty{advice}")
        if "rating" in columns:
            ratings = self._ratings(columns["rating"], kept, weights, batch)
            is_marked = kept & np.isnan(ratings)
            self.unrated += int(np.count_nonzero(is_marked))
            kept &= ~is_marked
            self.values.add(ratings if kept.all() else ratings[kept])
        elif weights is not None and self.options.weighs:
            self.values.add(weights[kept])
        for role, encoder in self.ids.items():
            encoder.add(columns[role], kept)
        if (times := batch.cells.get("time")) is None:  # another part may have some
            self.times.skip(int(kept.sum()))
        else:
            self.times.add(times if kept.all() else times.filter(kept))

    def _kept_rows(self, columns: dict[str, Column]) -> tuple[np.ndarray, np.ndarray | None]:
        """Not the empty rows, nor those that the filter drops. Events also give weights."""
        kept = ~np.logical_and.reduce([column.is_empty for column in columns.values()])
        kept = self.row_filter.without_guests(columns["user"], kept)
        if self.options.recommendations:  # an empty place pads a short list
            kept &= ~columns["item"].is_empty
        if "event" not in columns:
            return kept, None
        meaning = None if "rating" not in columns else "counts" if self.counts else "ratings"
        has_item = ~columns["item"].is_empty
        weights = self.row_filter.event_weights(columns["event"], kept, has_item, meaning)
        return weights != 0, weights

    def _ratings(
        self, column: Column, kept: np.ndarray, weights: np.ndarray | None, batch: Batch
    ) -> np.ndarray:
        if weights is None:
            return self.numbers.parse(column, kept, batch.locate)
        counts_once = column.is_empty & self.counts  # a view has no quantity
        ratings = self.numbers.parse(column, kept & ~counts_once, batch.locate)
        return weighted(np.where(counts_once, 1, ratings), weights)

    def finish(self) -> ParsedRows:
        self.numbers.finish()
        (users, user_ids), (items, item_ids) = (ids.finish() for ids in self.ids.values())
        has_values = "rating" in self.roles or ("event" in self.roles and self.options.weighs)
        return ParsedRows(
            users,
            items,
            self.values.finish() if has_values else None,
            user_ids,
            item_ids,
            self._seconds(users),
            self.unrated,
            self.row_filter,
            self.counts,
            self.times,
        )

    def _seconds(self, users: np.ndarray) -> np.ndarray | None:
        """Times that nobody asked for are left out if they cannot be read."""
        if "time" not in self.roles:
            return None
        try:
            return with_gaps_filled(self.times.finish(), users)
        except ValueError as fault:
            if self.options.time is not None:
                raise
            warn_of_dropped_times(fault)
            return None


class _IdEncoder:
    """Numbers one side's ids in the order of their first appearance."""

    def __init__(self) -> None:
        self._codes = GrowingArray(np.int32)  # at first by each batch's own distinct texts
        self._batches: list[tuple[int, pa.Array]] = []

    def add(self, column: Column, kept: np.ndarray) -> None:
        column.require_exact_ids()
        codes, texts = column.codes, column.distinct
        if not kept.all():
            codes, used = pd.factorize(codes[kept])
            texts = texts.take(used)
        self._codes.add(codes)
        self._batches.append((len(codes), texts))

    def finish(self) -> tuple[np.ndarray, pd.Index]:
        every = pa.chunked_array([texts for _, texts in self._batches], pa.string())
        places, ids = encode_texts(every.combine_chunks())
        codes, row = self._codes.finish(), 0
        for count, texts in self._batches:
            codes[row : row + count] = places.take(codes[row : row + count])
            places, row = places[len(texts) :], row + count
        return codes, ids
