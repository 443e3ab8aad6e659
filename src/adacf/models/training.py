"""Ratings as the models see them: by index, on a standard scale."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from adacf.models.biases import Biases, fit_biases
from adacf.models.lookup import History
from adacf.ratings import meanings
from adacf.ratings.table import Ratings
from adacf.warn import warn


@dataclass(frozen=True)
class Scale:
    """Maps ratings to mean 0 and variance 1, and predictions back into the rating range."""

    mean: float
    spread: float
    lowest: float
    highest: float
    softness: float = 0.0  # on the standard scale: the width of the soft clipping

    @classmethod
    def of(cls, values: np.ndarray) -> Self:
        lowest, highest = float(values.min()), float(values.max())
        if lowest == highest:
            return cls(lowest, abs(lowest) or 1.0, lowest, highest)
        unit = max(-lowest, highest)  # no square may overflow
        if unit > 1e300:
            raise ValueError(f"a rating of size {unit:g} is beyond the limit of 1e300")
        shrunk = values / unit
        return cls(float(shrunk.mean() * unit), float(shrunk.std() * unit), lowest, highest)

    def standard(self, values: np.ndarray) -> np.ndarray:
        return (values - self.mean) / self.spread

    def rating(self, standard: np.ndarray) -> np.ndarray:
        values, width = (
            self.mean + self.spread * standard.astype(float),
            self.softness * self.spread,
        )
        if width:
            over, under = (values - self.highest) / width, (self.lowest - values) / width
            values += width * (np.logaddexp(0, under) - np.logaddexp(0, over))
        return np.clip(values, self.lowest, self.highest)


class TrainingData:
    """The ratings that a model was fitted on, and what follows from them alone."""

    def __init__(
        self, raw: sp.csr_array, times: np.ndarray | None = None, meaning: str | None = None
    ) -> None:
        self._stated_meaning = meaning
        self.times = times  # in the order of the matrix's entries
        self.raw, self.shape, self.scale = raw, raw.shape, Scale.of(raw.data)
        self.user_counts = np.diff(raw.indptr)
        self.item_counts = np.bincount(raw.indices, minlength=raw.shape[1])
        self.counts = self.user_counts, self.item_counts

    @classmethod
    def of(cls, ratings: Ratings, meaning: str, times: bool) -> Self:
        """With their times, if wanted and there."""
        by_entry = None
        if times and ratings.times is not None:
            by_entry = replace(ratings, values=ratings.times).to_matrix().data
        return cls(ratings.to_matrix(), by_entry, meaning)

    @cached_property
    def meaning(self) -> str:
        return self._stated_meaning or meanings.meaning(self.raw.data)

    def warn_of_overlap(self, users: np.ndarray, items: np.ndarray, part: str) -> None:
        """Warn if some of these pairs, which should be held out, are among the training rows."""
        known = (users >= 0) & (items >= 0)
        if known.any() and (count := int(self.pattern()[users[known], items[known]].sum())):
            message = f"{count:,} of {len(users):,} {part} pairs are training rows too"
            outcome = (
                "their ratings are not held out, and as seen items they are never recommended, "
                "unless RankingCF has --include-seen (include_seen= in Python)"
            )
            warn(f"{message}: {outcome}")

    def check_scale(self, values: np.ndarray, subject: str) -> None:
        """A rating a little beyond the model's may just not have come up. One far beyond is on
        another scale, and nothing says on which."""
        lowest, highest = self.scale.lowest, self.scale.highest
        if self.meaning != "ratings" or not ((values < lowest) | (values > highest)).any():
            return
        margin = max(abs(lowest), abs(highest)) / 4
        is_far = (values > highest + margin) | (values < min(lowest, 0) - margin)
        example = values[is_far if is_far.any() else (values < lowest) | (values > highest)][0]
        finding = (
            f"{subject} a rating of {example:g}, but the model's run from {lowest:g} to {highest:g}"
        )
        if is_far.any():
            raise ValueError(f"{finding}; put the ratings on that scale")
        warn(f"{finding}; is it on another scale?")

    def with_events(self, events: Ratings) -> Self:
        """Only the users of the events are merged, so that this costs little more than a copy.

        The events are by this data's indices, and may go beyond its shape.
        """
        owners = np.repeat(np.arange(self.shape[0], dtype=np.int32), self.user_counts)
        old = {"users": owners, "items": self.raw.indices, "values": self.raw.data}
        if self.times is None:  # any times of the events only give their order
            events = replace(events, times=None)
        else:
            old["times"] = self.times
        is_active = np.zeros(events.shape[0], bool)
        is_active[events.users] = True

        def joined(is_kept: np.ndarray, new: Ratings) -> dict[str, Any]:
            return {name: np.append(old[name][is_kept], getattr(new, name)) for name in old}

        is_merged = is_active[owners]
        pairs = replace(events, **joined(is_merged, events)).merged()
        pairs = replace(pairs, **joined(~is_merged, pairs))
        if len(pairs) == 0:
            raise ValueError("the rows' returns would leave the model without any")
        return self.of(pairs, self.meaning, times=True)

    def widened(self, items: int) -> Self:
        """With further items, which have no rows."""
        raw = sp.csr_array(
            (self.raw.data, self.raw.indices, self.raw.indptr), (self.shape[0], items)
        )
        return type(self)(raw, self.times, self.meaning)

    def like(self, values: np.ndarray) -> sp.csr_array:
        """A matrix with other values at the same positions."""
        return sp.csr_array((values, self.raw.indices, self.raw.indptr), self.shape)

    def pattern(self) -> sp.csr_array:
        """True for each pair, also one whose rating is 0."""
        return self.like(np.ones(self.raw.nnz, bool))

    @cached_property
    def standard(self) -> sp.csr_array:
        return self.like(self.scale.standard(self.raw.data).astype(np.float32))

    @cached_property
    def biases(self) -> Biases:
        """On the standard scale."""
        return fit_biases(self.like(self.scale.standard(self.raw.data)))

    def history(self, user: int) -> History:
        """The items that a user rated, and the ratings. Nothing for an unknown user."""
        row = slice(*self.raw.indptr[user : user + 2]) if user >= 0 else slice(0)
        times = None if self.times is None else self.times[row]
        return History(self.raw.indices[row], self.raw.data[row], times)

    def arrays(self) -> dict[str, np.ndarray]:
        """What a model file holds of the training ratings."""
        raw = self.raw
        arrays = {"ratings": raw.data, "rated_items": raw.indices, "user_offsets": raw.indptr}
        return arrays if self.times is None else arrays | {"times": self.times}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray], shape: tuple[int, int]) -> Self:
        parts = arrays["ratings"], arrays["rated_items"], arrays["user_offsets"]
        raw = sp.csr_array(parts, shape=shape)
        raw.check_format(full_check=True)
        if "times" in arrays and arrays["times"].shape != raw.data.shape:
            raise ValueError("the times do not match the ratings")
        return cls(raw, arrays.get("times"))


@dataclass(frozen=True)
class HeldOut:
    """Validation ratings. An index is -1 where training has no rating of that user or item."""

    users: np.ndarray
    items: np.ndarray
    values: np.ndarray

    @classmethod
    def of(
        cls, users: np.ndarray, items: np.ndarray, values: np.ndarray, data: TrainingData
    ) -> Self:
        def known(indices: np.ndarray, counts: np.ndarray) -> np.ndarray:
            return np.where(counts[indices] > 0, indices, -1).astype(np.int32)

        return cls(known(users, data.user_counts), known(items, data.item_counts), values)

    def __len__(self) -> int:
        return len(self.values)

    def errors(self, standard: np.ndarray, scale: Scale) -> tuple[float, float]:
        """MAE and RMSE of predictions on the standard scale; NaN if nothing is held out."""
        if len(self) == 0:
            return np.nan, np.nan
        residuals = np.abs(scale.rating(standard) - self.values) / scale.spread
        return float(residuals.mean() * scale.spread), float(
            np.mean(residuals**2) ** 0.5 * scale.spread
        )
