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

The errors in speed add up with the lead, so only the first REACH_S / (1 − R²) seconds are used.
A forecast that overstates a hard second can foresee a wear that grows without bound, and would pay
anything for charge. So the slope of W in the SOC may differ from that of Ŵ by no more than
PRICE_REACH / √(1 − τ) nominal prices of charge.

A perfect preview has κ = 1, β = 0 and τ = 1. A forecast that says no more than the present has a
τ near 0. Until the first forecast has come due, τ is 0 if errors are expected, and otherwise 1.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from baselines.causal import Trip
from baselines.planner.fading import FadingSums
from baselines.planner.soc_grid import SOC_NODES, node_soc
from hevcommon.compiling import kernel
from hevenv.beliefs.readings import Readings
from hevenv.plant.chassis import rated_electric_w
from hevenv.plant.forecast import fill_expected
from hevenv.plant.interpolation import clip
from hevenv.plant.records import DEMAND, Record
from hevenv.vehicles.assembly import read_only

# These were chosen on validation drives.
FADING, FITTED_S, MEMORY_S = 0.8, 3, 100  # φ is the first
REACH_S, PRICE_REACH = 3.0, 0.1
SAME_MPS = 1e-6  # a smaller correction is rounding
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


@kernel
def blend_by_trust(
    car: Record, soc: float, trust: float, blind_usd: np.ndarray, to_go_usd: np.ndarray
) -> None:
    """Overwrite W in ``to_go_usd`` with the blend. It and Ŵ are [regime, SOC node]."""
    nominal_usd = car.interface.nominal_usd_per_as * car.battery.capacity_as * node_soc(car)
    most_usd = PRICE_REACH * nominal_usd / math.sqrt(1.0 - trust)  # from one node to the next
    present = int((soc - car.battery.soc_min) / node_soc(car) + 0.5)
    for regime in range(len(to_go_usd)):
        own_usd, other_usd = to_go_usd[regime], blind_usd[regime]
        present_usd = own_usd[present] - other_usd[present]
        # W − Ŵ is rebuilt from its limited steps, outwards from the present SOC.
        for direction, end in ((1, SOC_NODES), (-1, -1)):
            last_usd = limited_usd = present_usd
            for node in range(present + direction, end, direction):
                difference_usd = own_usd[node] - other_usd[node]
                limited_usd += clip(difference_usd - last_usd, -most_usd, most_usd)
                own_usd[node], last_usd = other_usd[node] + trust * limited_usd, difference_usd
        own_usd[present] = other_usd[present] + trust * present_usd


class Calibration:
    """The fit along one drive, for forecasts of ``horizon_s``."""

    def __init__(self, trip: Trip, horizon_s: int) -> None:
        task, self._doubts = trip.task, trip.doubts_forecasts
        self._car, self._fitted_s = task.car, min(FITTED_S, horizon_s)
        self._electric_w = rated_electric_w(task.car, task.vehicle.thermal.ambient_k)
        self._fades = FADING ** np.arange(1, horizon_s + 1)
        self._sums = FadingSums(MEMORY_S, *np.zeros(PRIOR.size))
        # Of the latest seconds, whose forecasts cannot yet be checked: the acceleration, and the
        # means of (f − b, −φ^k e, b). They are NaN before the drive.
        self._unchecked = np.full((self._fitted_s, 4), np.nan)
        self._last_forecast_mps2 = np.nan  # of the coming second

    def corrected(self, readings: Readings) -> tuple[Readings, np.ndarray, np.ndarray]:
        """The next readings with â as their forecasts, τ in each second, and the seconds to use.

        Each forecast repeats the last of those to its end.
        """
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
        # A forecast that needs no correction is kept: beyond the top speed it cannot be rebuilt,
        # since a demand does not tell the asked speed there.
        is_kept = np.abs(accels_mps2 - forecast).cumsum(axis=1) < SAME_MPS
        corrected[is_kept] = expected[is_kept]
        reach_s = np.ceil(REACH_S / np.maximum(1 - explained, 1e-6)).astype(int)
        used_s, leads = reach_s.clip(max=self._fades.size), np.arange(self._fades.size)
        corrected = np.take_along_axis(corrected, np.minimum(leads, used_s[:, np.newaxis] - 1), 1)
        trust = explained**2 * (3 - 2 * explained)
        return readings._replace(expected=read_only(corrected)), trust.astype(np.float32), used_s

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
        if self._doubts:
            explained[np.isnan(due[:, 0])] = 0.0
        return shares.clip(0, 1), explained.clip(0, 1)
