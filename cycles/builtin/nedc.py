"""The New European Driving Cycle, from its table of operations in UN Regulation No. 83."""

import numpy as np

from cycles.cycle import KMH_PER_MPS

# (seconds, km/h at their end); the 2 s entries are gear changes and clutch-out braking.
# fmt: off
_URBAN = [
    (11, 0), (4, 15), (8, 15), (2, 10), (3, 0),
    (21, 0), (5, 15), (2, 15), (5, 32), (24, 32), (8, 10), (3, 0),
    (21, 0), (5, 15), (2, 15), (9, 35), (2, 35), (8, 50), (12, 50), (8, 35), (13, 35),
    (2, 32), (7, 10), (3, 0), (7, 0),
]
_EXTRA_URBAN = [
    (20, 0), (5, 15), (2, 15), (9, 35), (2, 35), (8, 50), (2, 50), (13, 70), (50, 70),
    (8, 50), (69, 50), (13, 70), (50, 70), (35, 100), (30, 100), (20, 120), (10, 120),
    (16, 80), (8, 50), (10, 0), (20, 0),
]
# fmt: on


def nedc_speed_mps() -> np.ndarray:
    seconds, speed_kmh = np.array([(0, 0), *_URBAN * 4, *_EXTRA_URBAN]).T
    ends_s = np.cumsum(seconds)
    return np.interp(np.arange(ends_s[-1] + 1), ends_s, speed_kmh) / KMH_PER_MPS
