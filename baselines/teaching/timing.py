"""What each regime is worth to a learner that sees less than its teacher.

At a given price of charge, the timing of changes is a small problem of its own. All here holds for
consecutive seconds.
"""

from typing import NamedTuple

import numpy as np

from hevcommon.compiling import kernel

HINDSIGHT = 0.8  # the lambda of a lambda-return
NEAR_BEHIND, FAR_BEHIND = 0.1, 10.0  # in the largest toll that a bias can set


def biases_for(excess_usd: np.ndarray, bias_usd: np.ndarray, totals_usd: np.ndarray) -> np.ndarray:
    """The biases that come nearest to adding these tolls, up to a constant.

    A few biases cannot match many regimes, so those count most whose totals are near the least.
    """
    scale_usd = max(np.abs(bias_usd).max(), 1e-12)
    terms = np.column_stack([bias_usd / scale_usd, np.ones(len(bias_usd))])
    behind = (totals_usd - totals_usd.min(axis=1, keepdims=True)).astype(float) / scale_usd
    weights = (1 + behind.clip(max=FAR_BEHIND) / NEAR_BEHIND) ** -4
    normal = np.einsum("sr,rj,rk->sjk", weights, terms, terms) + 1e-14 * np.eye(terms.shape[1])
    right = (weights * excess_usd / scale_usd) @ terms
    return np.linalg.solve(normal, right[..., np.newaxis])[:, :-1, 0]


@kernel
def fill_costs_to_go(
    running_usd: np.ndarray, changes_usd: np.ndarray, guessed_usd: np.ndarray, to_go_usd: np.ndarray
) -> None:
    """What each regime, after each second, then cost a driver who went by the ``guessed_usd``."""
    to_go_usd[-1] = 0.0
    regimes = running_usd.shape[1]
    for second in range(running_usd.shape[0] - 1, 0, -1):
        for last in range(regimes):
            least_usd = np.inf
            for regime in range(regimes):
                now_usd = changes_usd[second, last, regime] + running_usd[second, regime]
                guess_usd = guessed_usd[second, regime]
                if now_usd + guess_usd < least_usd:
                    least_usd = now_usd + guess_usd
                    later_usd = guess_usd + HINDSIGHT * (to_go_usd[second, regime] - guess_usd)
                    to_go_usd[second - 1, last] = now_usd + later_usd
        for last in range(regimes - 1, -1, -1):  # only differences matter
            to_go_usd[second - 1, last] -= to_go_usd[second - 1, 0]


class Timing(NamedTuple):
    """The seconds of some lessons, as that problem sees them."""

    lasts: np.ndarray
    running_usd: np.ndarray  # by regime
    changes_usd: np.ndarray  # by last regime and regime; free as a drive begins
    unbiased_usd: np.ndarray  # the cost-to-go by regime at which the biases are 0

    def retimed(self, biases: np.ndarray, bias_usd: np.ndarray) -> np.ndarray:
        """A step of policy iteration: a teacher's timing suits only what the teacher knows."""
        guessed_usd = self.unbiased_usd + biases @ bias_usd.T
        to_go_usd = np.empty_like(guessed_usd)
        fill_costs_to_go(self.running_usd, self.changes_usd, guessed_usd, to_go_usd)
        entering_usd = self.changes_usd[np.arange(self.lasts.size), self.lasts]
        totals_usd = self.running_usd + entering_usd + to_go_usd
        return biases_for(to_go_usd - self.unbiased_usd, bias_usd, totals_usd)
