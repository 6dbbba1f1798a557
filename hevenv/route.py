"""The route map: what a navigation service gives, the mean speed and grade of each 500 m."""

from typing import NamedTuple

import numpy as np

PIECE_M = 500.0
SLOWEST_MPS = 0.1


class RouteMap(NamedTuple):
    """An entry for each piece. The last piece is shorter, and a mean speed counts any stops."""

    length_m: np.ndarray
    speed_mps: np.ndarray
    grade: np.ndarray


def positions_m(rows: np.ndarray) -> np.ndarray:
    """The distance driven at the start of each second, and at the end."""
    return rows["remaining_m"][0] - np.append(rows["remaining_m"], 0.0)


def route_map(rows: np.ndarray, error: float = 0.0, seed: int = 0) -> RouteMap:
    """Each speed is multiplied by exp(``error`` · z), with z standard normal from the seed."""
    driven_m = positions_m(rows)
    edges_m = np.append(np.arange(0.0, max(driven_m[-1] - 1e-3, 1e-3), PIECE_M), driven_m[-1])
    times_s = np.interp(edges_m, driven_m, np.arange(driven_m.size))
    times_s[[0, -1]] = 0, rows.size
    rises_m = np.interp(
        edges_m, driven_m, np.append(0, np.cumsum(np.diff(driven_m) * rows["grade"]))
    )
    length_m = np.maximum(np.diff(edges_m), 1e-3)
    speed_mps = np.maximum(length_m / np.maximum(np.diff(times_s), 1e-6), SLOWEST_MPS)
    if error:
        speed_mps *= np.exp(error * np.random.default_rng(seed).normal(size=speed_mps.size))
    return RouteMap(length_m, speed_mps, np.diff(rises_m) / length_m)
