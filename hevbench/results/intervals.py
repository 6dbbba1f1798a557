"""Student's t-intervals for a ratio of sums, over a few drives of unequal cost and a few seeds."""

import math

import numpy as np

from baselines.scoring.gaps import percent_of

CONFIDENCE = 0.95


def _t(degrees: float) -> float:
    from scipy.special import stdtrit  # a board of one drive need not import it

    return float(stdtrit(degrees, (1 + CONFIDENCE) / 2))


def margin_over_seeds(values: np.ndarray) -> float:
    """Half the width of the interval of their mean; 0 for one seed."""
    count = values.size
    return _t(count - 1) * float(values.std(ddof=1)) / math.sqrt(count) if count > 1 else 0.0


def margin_over_drives(extra: np.ndarray, base: np.ndarray) -> float:
    """The same for the percentage of their sums. With equal bases, it is the usual paired interval.

    The variance is the jackknife's. A few dear drives outweigh the rest, so the degrees of freedom
    are those of Kish's effective sample size.
    """
    whole = percent_of(extra.sum(), base.sum())
    without_each = percent_of(extra.sum() - extra, base.sum() - base)
    variance = (base.size - 1) * np.mean((without_each - whole) ** 2)
    effective = base.sum() ** 2 / (base @ base) if base.any() else base.size
    return _t(max(effective - 1, 1)) * math.sqrt(variance)


def paired_difference(
    own: np.ndarray, other: np.ndarray, base: np.ndarray
) -> tuple[float, float | None]:
    """Of two extra costs by seed and drive, in percent of ``base``; and its margin, if it has one.

    Each source of chance keeps its own t. One pooled t would be too small with two or three seeds.
    """
    extra = own.mean(axis=0) - other.mean(axis=0)
    difference = float(percent_of(extra.sum(), base.sum()))
    if base.size < 2:
        return difference, None
    seeds = (margin_over_seeds(percent_of(each.sum(axis=1), base.sum())) for each in (own, other))
    return difference, math.hypot(margin_over_drives(extra, base), *seeds)
