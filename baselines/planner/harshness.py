"""How hard a drive has been so far, and which of the training seconds are of each degree of that.

A fuel-cell car's battery takes all regenerated power unless it is full. So at a high weight α on
wear, the best SOC is far higher on a harsh drive than on a mild one, and one chain cannot tell the
two apart.

Harshness h is a fading mean of the cubed wheel power w, as that of each second's state in the
chain:

    h_t = ( Σ_u≤t γ^(t−u) |w_u|³ + PRIOR_S γ^(t+1) h_prior ) / ( Σ_u≤t γ^(t−u) + PRIOR_S γ^(t+1) )

with γ = 1 − 1 / MEMORY_S. The training drives are taken as one long drive, whose prior is the mean
cube. Their seconds are split into four *degrees* by quantiles of h, and each degree gets a chain of
its own.

On a real drive, the prior is the training seconds' median h. The two degrees whose medians lie
round h_t are weighted linearly in log h. Beyond the outer medians, the outer degree has all the
weight.
"""

import numpy as np

from hevcommon.compiling import allocating

# These were chosen on the validation drives.
QUANTILES = (0.3, 0.6, 0.85)  # of h, which part the degrees
MEMORY_S, PRIOR_S = 200, 30
# A training second's degree is that of so many seconds before. Otherwise a hard stop would raise
# the degree at once, and no mild degree's chain would ever see such a stop through to its end.
LAG_S = 20


@allocating
def _fading_mean(values: np.ndarray, prior: float) -> np.ndarray:
    """h after each of the ``values``."""
    fading, means = 1 - 1 / MEMORY_S, np.empty(values.size)
    total, weight = PRIOR_S * prior, float(PRIOR_S)
    for second, value in enumerate(values):
        total, weight = fading * total + value, fading * weight + 1
        means[second] = total / weight
    return means


class Harshness:
    """The degrees of harshness of the training drives.

    Args:
        wheel_w: the wheel power of each state of the chain.
        states: the state of each training second.

    Attributes:
        seconds: for each degree, a mask of the training seconds that have it.
    """

    def __init__(self, wheel_w: np.ndarray, states: np.ndarray) -> None:
        self._cubes = np.abs(wheel_w) ** 3
        means = np.roll(_fading_mean(self._cubes[states], self._cubes[states].mean()), LAG_S)
        degrees = np.searchsorted(np.quantile(means, QUANTILES), means)
        self.seconds = [degrees == degree for degree in range(len(QUANTILES) + 1)]
        self._log_medians = np.log([np.median(means[each]) for each in self.seconds])
        self._prior = float(np.median(means))

    def weights(self, states: np.ndarray) -> np.ndarray:
        """The weight of each degree on a drive that passes these states: [second, degree]."""
        logs = np.log(_fading_mean(self._cubes[states], self._prior) + 1.0)  # the 1 avoids log 0
        units = np.eye(self._log_medians.size)
        by_degree = [np.interp(logs, self._log_medians, unit) for unit in units]
        return np.transpose(by_degree).astype(np.float32)
