"""Sums that forget: S_t = γ S_t−1 + x_t, with γ = 1 − 1 / the memory in seconds."""

import numpy as np

from hevcommon.compiling import allocating


@allocating
def _fading_sums(values: np.ndarray, fading: float, before: np.ndarray) -> np.ndarray:
    sums = np.empty(values.shape)
    for second, column in np.ndindex(values.shape):
        earlier = sums[second - 1, column] if second else before[column]
        sums[second, column] = fading * earlier + values[second, column]
    return sums


class FadingSums:
    """Several such sums, which begin at the values ``first`` and carry on from call to call."""

    def __init__(self, memory_s: float, *first: float) -> None:
        self.fading, self._latest = 1 - 1 / memory_s, np.array(first, float)

    def after_each(self, values: np.ndarray) -> np.ndarray:
        """Add these seconds, and return the sums after each. Both are [second, sum]."""
        sums = _fading_sums(np.ascontiguousarray(values, float), self.fading, self._latest)
        self._latest = sums[-1]
        return sums
