"""Correcting a forecast by its errors so far, and how far the planner then trusts it.

Without a forecast, the best guess is that the present acceleration a_0 fades: b_k = φ^k a_0 at the
lead k. With the forecast f_k, the planner expects

    â_k = b_k + κ (f_k − b_k) − β φ^k e

e is the error with which the last forecast gave a_0. κ is the share of the forecast's news that has
come true so far, and β the share of an error that has lasted. Both are fitted by least squares to
the mean acceleration over the first FITTED_S seconds, with sums that forget, and are kept from 0
to 1.

Let R² be the share of the squared error of b that this fit explains. The planner drives by a blend
of W, which is backed up through â, and the Ŵ that it would have with no forecast:

    τ W + (1 − τ) Ŵ,        τ = 3 R⁴ − 2 R⁶

A perfect preview has κ = 1, β = 0 and τ = 1, which is also how a drive begins. A forecast that says
no more than the present does has a τ near 0.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from baselines.planner.fading import FadingSums
from hevcommon.compiling import kernel
from hevenv import Task
from hevenv.beliefs.readings import Readings
from hevenv.plant.chassis import rated_electric_w
from hevenv.plant.forecast import fill_expected
from hevenv.plant.records import DEMAND, Record
from hevenv.vehicles.assembly import read_only

# These were chosen on validation drives.
FADING, FITTED_S, MEMORY_S = 0.8, 3, 100  # φ is the first
# Is added to the sums of products of (f − b, −φ^k e, a − b), as if a forecast had been perfect.
PRIOR = 0.01 * np.array([[1.0, 0.0, 1.0], [0.0, 1.0, 0.0], [1.0, 0.0, 1.0]])


@kernel
def _fill_each(
    car: Record,
    electric_w: float,
    rows: np.ndarray,
    from_mps: np.ndarray,
    forecasts: np.ndarray,
    expected: np.ndarray,
) -> None:
    for second in range(rows.size):
        fill_expected(
            car, electric_w, rows[second], from_mps[second], forecasts[second], expected[second]
        )


class Calibration:
    """The fit along one drive, for forecasts of ``horizon_s``."""

    def __init__(self, task: Task, horizon_s: int) -> None:
        self._car, self._fitted_s = task.car, min(FITTED_S, horizon_s)
        self._electric_w = rated_electric_w(task.car, task.vehicle.thermal.ambient_k)
        self._fades = FADING ** np.arange(1, horizon_s + 1)
        self._sums = FadingSums(MEMORY_S, *np.zeros(PRIOR.size))
        # Of the latest seconds, whose forecasts cannot yet be checked: the acceleration, and the
        # means of (f − b, −φ^k e, b). They are NaN before the drive.
        self._unchecked = np.full((self._fitted_s, 4), np.nan)
        self._last_forecast_mps2 = np.nan  # of the coming second

    def corrected(self, readings: Readings) -> tuple[Readings, np.ndarray]:
        """The next readings with â in place of their forecasts, and τ in each second."""
        rows, _, expected = readings
        assert expected is not None
        present, forecast = rows["accel_mps2"][:, np.newaxis], expected["accel_mps2"]
        foretold = np.append(self._last_forecast_mps2, forecast[:, 0])
        self._last_forecast_mps2 = foretold[-1]
        faded = present * self._fades
        lasting = np.nan_to_num(present - foretold[:-1, np.newaxis]) * self._fades
        terms = np.stack([forecast - faded, lasting, faded], axis=-1)  # [second, lead, term]
        shares, explained = self._fit(present, terms[:, : self._fitted_s].mean(axis=1))
        accels_mps2 = faded + np.einsum("tkc,tc->tk", terms[..., :2], shares)
        from_mps = np.maximum(rows["speed_mps"] + 0.5 * rows["accel_mps2"], 0.0)
        speeds_mps = np.maximum(from_mps[:, np.newaxis] + accels_mps2.cumsum(axis=1), 0.0)
        forecasts = np.stack([speeds_mps, expected["grade"]], axis=-1)
        corrected = np.empty(expected.shape, DEMAND)
        _fill_each(self._car, self._electric_w, rows, from_mps, forecasts, corrected)
        trust = explained**2 * (3 - 2 * explained)
        return readings._replace(expected=read_only(corrected)), trust.astype(np.float32)

    def _fit(self, present: np.ndarray, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(κ, β) and R² in each of these seconds, from the forecasts that have come due by then."""
        known = np.concatenate([self._unchecked, np.column_stack([present, terms])])
        due, self._unchecked = known[: len(terms), 1:], known[len(terms) :].copy()
        came_mps2 = sliding_window_view(known[1:, 0], self._fitted_s).mean(axis=1)
        samples = np.nan_to_num(np.column_stack([due[:, :2], came_mps2 - due[:, 2]]))
        products = samples[:, :, np.newaxis] * samples[:, np.newaxis]
        sums = PRIOR + self._sums.after_each(products.reshape(-1, PRIOR.size)).reshape(
            products.shape
        )
        shares = np.linalg.solve(sums[:, :2, :2], sums[:, :2, 2:])[..., 0]
        explained = (shares * sums[:, :2, 2]).sum(axis=1) / sums[:, 2, 2]
        return shares.clip(0, 1), explained.clip(0, 1)
