"""Endless random drives with the statistics of recorded traffic, from open roads to dense towns.

They join the stop-to-stop hops of the Chicago trips, whose GPS speeds are smoothed. So a modelled
driver follows those with the pedals, and a modelled logger records the result.
"""

from functools import cache

import numpy as np

from cycles.builtin.training_drives import DRAG_PER_M, recorded_hops
from cycles.builtin.varied_drives import (
    LONGEST_STRETCH_S,
    hill_grades,
    trip_limits,
    within_limits,
)
from hevcommon.compiling import allocating

USUAL_HOP_M = (200.0, 6000.0)  # a drive's own is drawn between these, evenly on a log scale
HOP_SPREAD = 0.8  # of the logarithm of a hop's length
USUAL_STOP_S, LONGEST_STOP_S = 12.0, 120
SPEED_SCALES = (0.62, 0.95)  # the shortest hops are driven slowest
PACES = (0.9, 1.45)  # how much faster than recorded a hop is played
ROLLING_MPS2, COASTING_MPS2, LAUNCH_MPS = 0.1, 0.25, 4.0
CREEP_MPS, LAST_BRAKING_MPS2 = 2.5, 1.5
# The ranges from which a drive's driver is drawn.
LOOK_S, HOLD_S, MISJUDGED_MPS2 = (1, 3), (1.0, 3.0), (0.05, 0.65)
TOLERANCE_MPS2, RESPONSE = (0.4, 1.0), (0.45, 0.85)
SENSOR_NOISE_MPS, OBD_SHARE, OBD_STEP_MPS = (0.01, 0.15), 0.25, 1 / 3.6
FLAT_SHARE = 0.5


@cache
def _hops(split: str) -> tuple[list[np.ndarray], np.ndarray]:
    """Each hop's speeds, and the logarithm of its length."""
    speed_mps, *kinds = recorded_hops(split)
    spans = (span for span in np.vstack(kinds) if np.ptp(span) < LONGEST_STRETCH_S - LONGEST_STOP_S)
    hops = [speed_mps[first:last] for first, last in spans]
    return hops, np.log([hop.sum() for hop in hops])


@allocating
def _follow(
    wanted_mps: np.ndarray, errors_mps2: np.ndarray, look_s: int, tolerance: float, response: float
) -> np.ndarray:
    """The pedals are held, but for seconds that have an error and those far off the wanted pace."""
    speed_mps, accel, pedal = np.zeros(wanted_mps.size), 0.0, 0.0
    for second in range(wanted_mps.size - 1):
        speed, ahead_mps = speed_mps[second], wanted_mps[second + 1 : second + 1 + look_s]
        drag = ROLLING_MPS2 + DRAG_PER_M * speed**2
        needed = drag + 2 * (ahead_mps.mean() - speed) / (ahead_mps.size + 1)
        geared_mps = max(speed, LAUNCH_MPS)  # the accelerator holds a power, the brake a force
        push = pedal / geared_mps if pedal > 0 else pedal
        if errors_mps2[second] or abs(needed - push) > tolerance:
            push = needed + errors_mps2[second] * speed / geared_mps
            push *= not -COASTING_MPS2 < push < 0
            pedal = push * geared_mps if push > 0 else push
        accel += response * (push - drag - accel)
        if wanted_mps[second + 1] == 0 and speed < CREEP_MPS:
            accel = pedal = -LAST_BRAKING_MPS2
        accel = max(accel, -speed)
        speed_mps[second + 1] = speed + accel
    return speed_mps


def _driven(rng: np.random.Generator, wanted_mps: np.ndarray) -> np.ndarray:
    """Misjudgements fade on the open road."""
    spread_mps2 = rng.uniform(*MISJUDGED_MPS2) * np.interp(wanted_mps, [14, 25], [0.7, 0.4])
    moves = rng.random(wanted_mps.size) < 1 / rng.uniform(*HOLD_S)
    habits = int(rng.integers(*LOOK_S)), rng.uniform(*TOLERANCE_MPS2), rng.uniform(*RESPONSE)
    return _follow(wanted_mps, moves * rng.laplace(0, spread_mps2), *habits)


def _logged(rng: np.random.Generator, speed_mps: np.ndarray) -> np.ndarray:
    """As a logger gives it. On speeds that are all smooth, a learner trusts every small change."""
    if rng.random() < OBD_SHARE:
        return OBD_STEP_MPS * np.rint(speed_mps / OBD_STEP_MPS)
    noise_mps = np.exp(rng.uniform(*np.log(SENSOR_NOISE_MPS))) * (speed_mps > 1)
    return np.maximum(speed_mps + rng.laplace(0, noise_mps / np.sqrt(2)), 0.0)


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
        times_s = np.arange(0, hop_mps.size, rng.uniform(*PACES))
        hop_mps = np.interp(times_s, np.arange(hop_mps.size), hop_mps)
        stop_s = min(1 + int(rng.exponential(USUAL_STOP_S)), LONGEST_STOP_S)
        stretches.append(np.append(scale * rng.uniform(0.85, 1.15) * hop_mps, np.zeros(stop_s)))
        seconds, metres = seconds + stretches[-1].size, metres + stretches[-1].sum()
    speed_mps = _logged(rng, _driven(rng, np.concatenate(stretches)))
    flat = rng.random() < FLAT_SHARE
    grade = np.zeros(speed_mps.size) if flat else hill_grades(rng, np.cumsum(speed_mps))
    return within_limits(speed_mps, grade), grade
