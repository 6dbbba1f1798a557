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

from baselines.planner.fading import FadingSums

# These were chosen on the validation drives.
QUANTILES = (0.3, 0.6, 0.85)  # of h, which part the degrees
MEMORY_S, PRIOR_S = 200, 30
# A training second's degree is that of so many seconds before. Otherwise a hard stop would raise
# the degree at once, and no mild degree's chain would ever see such a stop through to its end.
LAG_S = 20


def _new_sums(prior: float) -> FadingSums:
    """The numerator and the denominator of h."""
    return FadingSums(MEMORY_S, PRIOR_S * prior, PRIOR_S)


def _after_each(sums: FadingSums, cubes: np.ndarray) -> np.ndarray:
    return sums.after_each(np.column_stack([cubes, np.ones(cubes.size)]))


class Harshness:
    """The degrees of harshness of the training drives.

    Args:
        wheel_w: the wheel power of each state of the chain.
        states: the state of each training second.

    Attributes:
        seconds: for each degree, a mask of the training seconds that have it.
        cubes: |w|³ in each state.
        log_medians, prior: the logarithm of each degree's median h, and the median of all.
    """

    def __init__(self, wheel_w: np.ndarray, states: np.ndarray) -> None:
        self.cubes = np.abs(wheel_w) ** 3
        totals, weights = _after_each(_new_sums(self.cubes[states].mean()), self.cubes[states]).T
        means = np.roll(totals / weights, LAG_S)
        degrees = np.searchsorted(np.quantile(means, QUANTILES), means)
        self.seconds = [degrees == degree for degree in range(len(QUANTILES) + 1)]
        self.log_medians = np.log([np.median(means[each]) for each in self.seconds])
        self.prior = float(np.median(means))


class HarshnessSoFar:
    """h along one real drive."""

    def __init__(self, training: Harshness) -> None:
        self._training, self._sums = training, _new_sums(training.prior)

    def weights(self, states: np.ndarray, expected: np.ndarray | None = None) -> np.ndarray:
        """The weight of each degree, as the drive passes these next states: [second, degree].

        ``expected`` holds the states of each second's forecast: [second, lead]. With it, as many
        rows again follow, for the ends of those forecasts.
        """
        cubes, log_medians = self._training.cubes, self._training.log_medians
        sums = _after_each(self._sums, cubes[states])
        if expected is not None:
            kept = self._sums.fading ** np.arange(expected.shape[1], -1, -1)
            added = np.column_stack(
                [cubes[expected] @ kept[1:], np.full(len(sums), kept[1:].sum())]
            )
            sums = np.concatenate([sums, kept[0] * sums + added])
        logs = np.log(sums[:, 0] / sums[:, 1] + 1.0)  # the 1 avoids log 0
        by_degree = [np.interp(logs, log_medians, unit) for unit in np.eye(log_medians.size)]
        return np.transpose(by_degree).astype(np.float32)
