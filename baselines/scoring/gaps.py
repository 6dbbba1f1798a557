"""The gaps of many runs as one figure. No run drops out, however little DP pays for it."""

from collections.abc import Iterable, Sequence

import numpy as np

from baselines.scoring.score import SMALLEST_REFERENCE_USD, Score


def percent_of(extra_usd: np.ndarray | float, dp_usd: np.ndarray | float) -> np.ndarray:
    """What costs DP under a cent counts as costing a cent."""
    return 100 * extra_usd / np.maximum(dp_usd, SMALLEST_REFERENCE_USD)


def run_gap_percent(score: Score) -> float:
    if score.gap_percent is not None:
        return score.gap_percent
    return float(percent_of(score.gap_usd, 0.0))


def mean_of(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else None


def pooled_gap_percent(scores: Sequence[Score]) -> float:
    """All extra cost over all of DP's cost."""
    dp_usd = sum(score.reference_usd or 0.0 for score in scores)
    return float(percent_of(sum(score.gap_usd for score in scores), dp_usd))
