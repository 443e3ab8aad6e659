"""An array that batches are added to."""

import numpy as np


class GrowingArray:
    """It grows in place, so no row is ever held twice."""

    def __init__(self, dtype: type) -> None:
        self._array: np.ndarray = np.empty(1 << 20, dtype)
        self.size = 0

    def add(self, values: np.ndarray) -> None:
        if (end := self.size + len(values)) > len(self._array):
            self._array.resize(end + end // 16, refcheck=False)
        self._array[self.size : end], self.size = values, end

    def finish(self) -> np.ndarray:
        self._array.resize(self.size, refcheck=False)
        return self._array
