"""The timing of changes of regime, which at a given price of charge is a small problem of its own.

No action changes the demand, so one drive shows what every regime would have cost in every second.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hevcommon.compiling import kernel

HINDSIGHT = 0.9  # the lambda of a lambda-return
STRAY_SHARE = 0.05  # of the seconds, which follow a random regime


@kernel
def fill_costs_to_go(
    running_usd: np.ndarray,
    tables: np.ndarray,
    changes_usd: np.ndarray,
    guessed_usd: np.ndarray,
    to_go_usd: np.ndarray,
) -> None:
    """What each regime, after each second, then cost a driver who went by the ``guessed_usd``."""
    to_go_usd[-1] = 0.0
    regimes = running_usd.shape[1]
    for second in range(running_usd.shape[0] - 1, 0, -1):
        for last in range(regimes):
            least_usd = np.inf
            for regime in range(regimes):
                now_usd = changes_usd[tables[second], last, regime] + running_usd[second, regime]
                guess_usd = guessed_usd[second, regime]
                if now_usd + guess_usd < least_usd:
                    least_usd = now_usd + guess_usd
                    later_usd = guess_usd + HINDSIGHT * (to_go_usd[second, regime] - guess_usd)
                    to_go_usd[second - 1, last] = now_usd + later_usd
        for last in range(regimes - 1, -1, -1):  # only differences matter
            to_go_usd[second - 1, last] -= to_go_usd[second - 1, 0]


@kernel
def _fill_lasts(
    totals_usd: np.ndarray, tables: np.ndarray, changes_usd: np.ndarray, lasts: np.ndarray
) -> None:
    """Those that are negative become the choice of the second before."""
    for second in range(lasts.size - 1):
        best = (np.inf, 0)
        for regime, total_usd in enumerate(totals_usd[second]):
            usd = total_usd + changes_usd[tables[second], lasts[second], regime]
            best = (usd, regime) if usd < best[0] else best
        if lasts[second + 1] < 0:
            lasts[second + 1] = best[1]


class Timing(NamedTuple):
    """Consecutive seconds. On a fuel cell, the regimes are the planner's levels of power."""

    # By second and regime: the cost at the teacher's price, its rise for a unit of the price
    # action, and the teacher's cost-to-go.
    running_usd: np.ndarray
    price_usd: np.ndarray
    to_go_usd: np.ndarray
    # By table, last regime and regime: a change's cost, and its toll with no bias.
    changes_usd: np.ndarray
    neutral_usd: np.ndarray
    tables: np.ndarray  # by second. That of a drive's first is free, which parts the drives

    def hindsight_usd(self, guessed_usd: np.ndarray) -> np.ndarray:
        to_go_usd = np.empty_like(guessed_usd)
        fill_costs_to_go(self.running_usd, self.tables, self.changes_usd, guessed_usd, to_go_usd)
        return to_go_usd

    def lasts(self, guessed_usd: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The regime before each second, for one who goes by that guess and at times strays."""
        lasts = rng.integers(guessed_usd.shape[1], size=self.tables.size)
        lasts[1:][rng.random(lasts.size - 1) > STRAY_SHARE] = -1
        _fill_lasts(self.running_usd + guessed_usd, self.tables, self.changes_usd, lasts)
        return lasts


def joined_timings(parts: Sequence[Timing]) -> Timing:
    *costs_usd, tables = zip(*parts, strict=True)
    firsts = np.cumsum([0, *(len(part.changes_usd) for part in parts[:-1])])
    shifted = np.concatenate([own + first for own, first in zip(tables, firsts, strict=True)])
    return Timing._make([*(np.concatenate(each, dtype=np.float32) for each in costs_usd), shifted])
