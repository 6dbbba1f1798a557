"""The plug-in's long routes: an urban part and a cruise, joined in either order."""

import numpy as np

CRUISE_MPS = {39: 17.5, 65: 29.0, 85: 38.0}  # by their speed in mph, from Kim et al. 2020
CRUISE_S = 1750
RAMP_MPS2 = 0.5


def route_speed_mps(udds_mps: np.ndarray, cruise_mph: int, urban_first: bool) -> np.ndarray:
    """5,000 s: two UDDS laps and its first 505 s, before or after a cruise."""
    lap_mps = udds_mps[:-1]
    urban_mps = np.concatenate([lap_mps, lap_mps, lap_mps[:505], np.zeros(7)])
    second = np.arange(CRUISE_S)
    cruise_mps = np.minimum(
        CRUISE_MPS[cruise_mph], RAMP_MPS2 * np.minimum(second, CRUISE_S - second)
    )
    parts = [urban_mps, cruise_mps] if urban_first else [cruise_mps, urban_mps]
    return np.concatenate([*parts, [0.0]])
