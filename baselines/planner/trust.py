"""How far the planner trusts its forecast, by that forecast's errors so far.

The planner drives by a blend of two costs-to-go: W, backed up through the forecast, and the Ŵ that
it would have with no forecast.

    τ W + (1 − τ) Ŵ,        τ = N / (N + DOUBT · F)

F is the fading sum of the forecast's squared errors in the speed, LEAD_S seconds ahead. N is the
same for a naive forecast, which holds the present speed. So a perfect preview has τ = 1, and a
forecast loses its weight wherever it says less than the present speed does.
"""

import numpy as np

from baselines.planner.fading import FadingSums

# These were chosen on the validation drives.
LEAD_S, MEMORY_S, DOUBT = 5, 200, 2.0
LEAST_MISS_MPS = 0.01  # is added to the naive forecast's, which at a steady speed has no error


class Trust:
    """τ along one drive, for a forecast of ``horizon_s``."""

    def __init__(self, horizon_s: int) -> None:
        self._lead_s = min(LEAD_S, horizon_s)
        # The speeds that the naive forecast and the real one gave for the next seconds.
        self._foretold_mps = np.full((self._lead_s, 2), np.nan)
        self._sums = FadingSums(MEMORY_S, 0.0, 0.0)

    def in_each(self, rows: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """τ in the seconds of these next ``rows``, whose forecasts are [second, lead]."""
        speeds_mps = rows["speed_mps"]
        made_mps = np.column_stack([speeds_mps, expected["speed_mps"][:, self._lead_s - 1]])
        foretold_mps = np.concatenate([self._foretold_mps, made_mps])
        self._foretold_mps = foretold_mps[rows.size :]
        misses_mps = np.nan_to_num(foretold_mps[: rows.size] - speeds_mps[:, np.newaxis])
        naive, own = self._sums.after_each(misses_mps**2).T
        naive = naive + LEAST_MISS_MPS**2
        return (naive / (naive + DOUBT * own)).astype(np.float32)
