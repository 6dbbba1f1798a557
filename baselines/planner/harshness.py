"""How hard a drive has been so far, and a chain for each degree of it.

A fuel-cell car's battery takes all regeneration unless it is full. So where wear is dear, the best
SOC is far higher on a harsh drive than on a mild one, which no single chain can tell apart.
"""

import numpy as np

# Chosen on the validation drives.
QUANTILES, MEMORY_S, PRIOR_S = (0.3, 0.6, 0.85), 200, 30
LAG_S = 20  # or no mild chain would see a hard stop to its end


def _running_mean(values: np.ndarray, prior: float) -> np.ndarray:
    from scipy.signal import lfilter  # slow to import

    fading = 1 - 1 / MEMORY_S
    sums, weights = lfilter([1], [1, -fading], [values, np.ones(values.size)])
    prior_s = PRIOR_S * fading ** np.arange(1, values.size + 1)
    return (sums + prior_s * prior) / (weights + prior_s)


class Harshness:
    """``wheel_w`` is by state of the chain, and ``states`` are the training drives' seconds."""

    def __init__(self, wheel_w: np.ndarray, states: np.ndarray) -> None:
        self._cubes = np.abs(wheel_w) ** 3
        means = np.roll(_running_mean(self._cubes[states], self._cubes[states].mean()), LAG_S)
        degrees = np.searchsorted(np.quantile(means, QUANTILES), means)
        self.seconds = [degrees == degree for degree in range(len(QUANTILES) + 1)]
        self._middles = np.log([np.median(means[each]) for each in self.seconds])
        self._usual = float(np.median(means))

    def shares(self, states: np.ndarray) -> np.ndarray:
        """By second of a drive, and degree."""
        logs = np.log(_running_mean(self._cubes[states], self._usual) + 1.0)
        ones = np.eye(self._middles.size)
        return np.transpose([np.interp(logs, self._middles, one) for one in ones]).astype(
            np.float32
        )
