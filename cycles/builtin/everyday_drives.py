"""Endless random drives with the statistics of recorded traffic, from open roads to dense towns.

They join the stop-to-stop hops of the Chicago trips, whose GPS speeds are smoother than a wheel's.
"""

from functools import cache

import numpy as np

from cycles.builtin.training_drives import recorded_hops
from cycles.builtin.varied_drives import (
    LONGEST_STRETCH_S,
    hill_grades,
    trip_limits,
    within_limits,
)

USUAL_HOP_M = (200.0, 6000.0)  # a drive's own is drawn between these, evenly on a log scale
HOP_SPREAD = 0.8  # of the logarithm of a hop's length
USUAL_STOP_S, LONGEST_STOP_S = 12.0, 120
SPEED_SCALES = (0.72, 0.98)  # the shortest hops are driven slowest
TOWN_MPS = 14.0
JITTER_MPS2, JITTER_WINDOW_S = (0.28, 0.56), 7
FLAT_SHARE = 0.5


@cache
def _hops(split: str) -> tuple[list[np.ndarray], np.ndarray]:
    """Each hop's speeds, and the logarithm of its length."""
    speed_mps, *kinds = recorded_hops(split)
    spans = (span for span in np.vstack(kinds) if np.ptp(span) < LONGEST_STRETCH_S - LONGEST_STOP_S)
    hops = [speed_mps[first:last] for first, last in spans]
    return hops, np.log([hop.sum() for hop in hops])


def _jittered(rng: np.random.Generator, speed_mps: np.ndarray) -> np.ndarray:
    """The small surges of gear changes and of following traffic, which fade on the open road."""
    window = np.hanning(JITTER_WINDOW_S)
    noise_mps = np.convolve(rng.normal(size=speed_mps.size + window.size - 1), window, "valid")
    noise_mps *= rng.uniform(*JITTER_MPS2) / np.linalg.norm(np.diff(window))
    shares = np.interp(speed_mps, [0, 4, TOWN_MPS, 25], [0, 1, 1, 0.35])
    return np.maximum(speed_mps + shares * noise_mps, 0.0)


def everyday_arrays(
    rng: np.random.Generator,
    duration_s: tuple[int, int],
    split: str = "train",
    openness: float | None = None,
    electric_range_m: float | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Speeds and grades of one drive. ``openness`` runs from 0, a dense town, to 1."""
    openness = rng.random() if openness is None else openness
    hops, log_lengths = _hops(split)
    usual = np.interp(openness, [0, 1], np.log(USUAL_HOP_M))
    odds = np.cumsum(np.exp(-0.5 * ((log_lengths - usual) / HOP_SPREAD) ** 2))
    scale = np.interp(openness, [0, 1], SPEED_SCALES)
    length_s, length_m = trip_limits(rng, rng.uniform(*duration_s), duration_s, electric_range_m)
    stretches, seconds, metres = [np.zeros(2)], 2, 0.0
    while seconds < length_s and metres < length_m:
        hop_mps = hops[np.searchsorted(odds, odds[-1] * rng.random())]
        stop_s = min(1 + int(rng.exponential(USUAL_STOP_S)), LONGEST_STOP_S)
        stretches.append(np.append(scale * rng.uniform(0.85, 1.15) * hop_mps, np.zeros(stop_s)))
        seconds, metres = seconds + stretches[-1].size, metres + stretches[-1].sum()
    speed_mps = _jittered(rng, np.concatenate(stretches))
    flat = rng.random() < FLAT_SHARE
    grade = np.zeros(speed_mps.size) if flat else hill_grades(rng, np.cumsum(speed_mps))
    return within_limits(speed_mps, grade), grade
