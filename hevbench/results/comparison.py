"""Setting a row against the best reference that knows as much."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from baselines.knowledge import level
from baselines.scoring.score import SMALLEST_REFERENCE_USD
from hevbench.results.board_data import Row, Setup

CONFIDENCE, RESAMPLES = 0.95, 10_000
KINDS = ("mean", "pooled")


def _sums(setup: Setup, row: Row, dp: Row) -> np.ndarray:
    """By seed, recording and kind of gap: the sums that are its numerator and its denominator."""
    recordings = dict(zip(setup.cycles, setup.recordings or range(len(setup.cycles)), strict=True))
    dp_usd = {(score.cycle, score.alpha): score.cost_usd for score in dp.scores}
    sums = np.zeros((len(row.seeds), max(recordings.values()) + 1, len(KINDS), 2))
    for seed, scores in enumerate(row.seeds):
        for score in scores:
            reference_usd = score.reference_usd  # version 1 did not store it
            if reference_usd is None:
                reference_usd = dp_usd.get((score.cycle, score.alpha), 0.0)
            sums[seed, recordings[score.cycle]] += [
                (score.gap_percent or 0.0, score.gap_percent is not None),
                (100 * score.gap_usd, reference_usd),
            ]
    return sums


def _gaps(sums: np.ndarray, seeds: np.ndarray, recordings: np.ndarray) -> np.ndarray:
    """Both gaps for each row of weights on the seeds and on the recordings."""
    totals = np.einsum("bs,br,srkp->bkp", seeds, recordings, sums, optimize=True)
    return totals[..., 0] / np.where(
        totals[..., 1] >= SMALLEST_REFERENCE_USD, totals[..., 1], np.nan
    )


def _own_gaps(sums: np.ndarray) -> np.ndarray:
    seeds, recordings = sums.shape[:2]
    return _gaps(sums, np.full((1, seeds), 1 / seeds), np.ones((1, recordings)))[0]


def _known(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def paired_intervals(own: np.ndarray, other: np.ndarray) -> list[Any]:
    """Of both differences. Recordings are drawn in pairs, and each side's seeds apart."""
    rng = np.random.default_rng(0)

    def drawn(count: int) -> np.ndarray:
        return rng.multinomial(count, np.full(count, 1 / count), RESAMPLES)

    recordings = drawn(own.shape[1])
    first, second = (_gaps(each, drawn(len(each)) / len(each), recordings) for each in (own, other))
    tails = [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]
    known = (values[np.isfinite(values)] for values in (first - second).T)
    return [np.quantile(values, tails) if values.size else (np.nan, np.nan) for values in known]


def best_reference(setup: Setup, row: Row, rows: Sequence[Row]) -> Row | None:
    peers = [
        each
        for each in rows
        if each.reference and each.seeds and level(each.knowledge) == level(row.knowledge)
    ]
    return min(
        peers,
        key=lambda peer: np.nan_to_num(_own_gaps(_sums(setup, peer, rows[0])), nan=np.inf).tolist(),
        default=None,
    )


def comparison(setup: Setup, row: Row, rows: Sequence[Row]) -> dict[str, Any]:
    """The row's pooled gap, and its differences from that reference in points of gap."""
    figures: dict[str, Any] = {"pooled_gap_percent": None, "reference": None}
    names = [[f"{kind}_difference{end}" for end in ("", "_low", "_high")] for kind in KINDS]
    figures |= {name: None for group in names for name in group}
    if not row.seeds:
        return figures
    own, rival = _sums(setup, row, rows[0]), best_reference(setup, row, rows)
    figures["pooled_gap_percent"] = _known(_own_gaps(own)[1])
    if rival is None or rival is row:
        return figures
    other = _sums(setup, rival, rows[0])
    differences = _own_gaps(own) - _own_gaps(other)
    intervals = paired_intervals(own, other) if own.shape[1] > 1 else [(np.nan, np.nan)] * 2
    for group, difference, interval in zip(names, differences, intervals, strict=True):
        figures |= zip(group, map(_known, (difference, *interval)), strict=True)
    return figures | {"reference": rival.name}
