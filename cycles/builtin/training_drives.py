"""Endless random drives, stitched from the stop-to-stop hops of real trips.

The recorded drivers are gentle and Chicago is flat, so hops are sped up and hills are added.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from cycles.builtin.chicago import trips_mps
from cycles.cycle import Cycle
from hevcommon.compiling import allocating

DEFAULT_DURATION_S = (400, 1400)
LONGEST_HOP_S = 420
LONGEST_STOP_S = 25
# A drive ends at the first stop after its drawn duration, so it may run this much longer.
OVERRUN_S = LONGEST_HOP_S + LONGEST_STOP_S + 20
SLOWEST_HOP_MPS = 4.0
MOTORWAY_MPS = 25.0
TOP_SPEED_MPS = 38.0
HARDEST_BRAKING_MPS2 = 3.5
DRAG_PER_M = 4e-4  # deceleration per speed squared: the faster, the less power is left
STYLE_DRAWS = 12
DRAWS_PER_HOP = 4


class Style(NamedTuple):
    """How a drive is driven. Each field runs from 0 to 1."""

    hardness: float
    motorway: float
    hills: float


@cache
def recorded_hops(split: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All speeds end to end, and the (first, last) samples of the town and motorway hops."""
    speed_mps = np.concatenate(list(trips_mps(split).values()))
    edges = np.diff((speed_mps > 0).astype(int))
    hops = np.column_stack([np.flatnonzero(edges == 1), np.flatnonzero(edges == -1) + 1])
    top_mps = np.maximum.reduceat(speed_mps, hops[:, 0])
    is_motorway = top_mps > MOTORWAY_MPS
    return speed_mps, hops[(top_mps > SLOWEST_HOP_MPS) & ~is_motorway], hops[is_motorway]


@allocating
def _stitch(
    recorded_mps: np.ndarray,
    town_hops: np.ndarray,
    motorway_hops: np.ndarray,
    draws: np.ndarray,
    shortest_s: int,
    longest_s: int,
) -> tuple[np.ndarray, np.ndarray]:
    hardness, motorway_share = draws[0] ** 2, draws[1] ** 2
    hilliness = max(0.0, draws[2] - 0.6) / 0.4  # three drives in five are flat
    duration_s = shortest_s + draws[3] * (longest_s - shortest_s)
    most_accel_mps2, most_w_per_kg = 2.2 + 1.6 * hardness, 20.0 + 20.0 * hardness
    speed_mps = np.zeros(longest_s + OVERRUN_S)
    now, draw = 2, STYLE_DRAWS
    while now < duration_s:
        hops = motorway_hops if draws[draw] < motorway_share else town_hops
        first, last = hops[int(draws[draw + 1] * len(hops))]
        scale = 0.85 + (0.25 + 0.25 * hardness) * draws[draw + 2]
        pace = 1.0 + 1.4 * hardness
        hop_s = min(int((last - first) / pace) + 1, LONGEST_HOP_S)
        second = 1
        while second < hop_s or speed_mps[now] > 0.0:
            # A long hop loses its middle; the limits below smooth the joint.
            at = first + second * pace if 2 * second < hop_s else last - (hop_s - second) * pace
            sample = min(int(at), last - 1)
            below, above = recorded_mps[sample], recorded_mps[sample + 1]
            wanted = min(scale * (below + (above - below) * min(at - sample, 1.0)), TOP_SPEED_MPS)
            speed = speed_mps[now]
            gain = min(most_accel_mps2, most_w_per_kg / max(speed, 1.0) - DRAG_PER_M * speed**2)
            wanted = wanted if second < hop_s else 0.0
            speed_mps[now + 1] = min(max(wanted, speed - HARDEST_BRAKING_MPS2), speed + gain)
            now, second = now + 1, second + 1
        now += 1 + int(LONGEST_STOP_S * draws[draw + 3] ** 2)
        draw += DRAWS_PER_HOP
        if draw + DRAWS_PER_HOP > draws.size:
            draw = STYLE_DRAWS

    grade = np.zeros(now + 1)
    if hilliness > 0.0:
        slope = 0.05 * (draws[4] - 0.5)
        long_m, short_m = 3000.0 + 9000.0 * draws[5], 700.0 + 2000.0 * draws[6]
        position_m = 0.0
        for second in range(now + 1):
            position_m += speed_mps[second]
            long_wave = 0.04 * draws[7] * math.sin(math.tau * (position_m / long_m + draws[8]))
            short_wave = 0.02 * draws[9] * math.sin(math.tau * (position_m / short_m + draws[10]))
            grade[second] = math.sqrt(hilliness) * (slope + long_wave + short_wave)
    return speed_mps[: now + 1], grade


def stitched_arrays(
    rng: np.random.Generator,
    duration_s: tuple[int, int] = DEFAULT_DURATION_S,
    split: str = "train",
    style: Style | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Speeds and grades of one drive, without the cost of building a ``Cycle``."""
    shortest_s, longest_s = duration_s
    draws = rng.random(STYLE_DRAWS + DRAWS_PER_HOP * (longest_s // 20 + 1))
    if style is not None:
        draws[: len(style)] = style
    return _stitch(*recorded_hops(split), draws, shortest_s, longest_s)


def training_drive(
    seed: int | np.random.Generator, duration_s: tuple[int, int] = DEFAULT_DURATION_S
) -> Cycle:
    """One drive of the kind that ``cycle="train"`` gives.

    Args:
        seed: a number, or a NumPy generator.
        duration_s: the range that its length is drawn from. It then runs on to the next stop.
    """
    arrays = stitched_arrays(np.random.default_rng(seed), duration_s)
    return Cycle(*arrays, name="train", source="stitched from the Chicago training trips")
