"""What is wrong on one drive: a draw from the ``Errors``.

The true car has a hidden payload, a hidden load of accessories and a hidden age of its battery.
Each is uniform from 0 to its size. A payload adds to the rolling resistance too. The controller's
SOC is the true one plus

    bias + drift_t,        drift_t = ρ drift_t−1 + σ √(1 − ρ²) z_t

The bias is normal, and fixed for the drive. z is standard normal, σ is ``soc_drift``, and ρ gives a
time constant of 300 s. The errors in a forecast's accelerations follow the same law with ρ = 0.8.
Their σ is such that the speed ten seconds ahead is off by ``forecast_mps``, as a root mean square.

Every draw comes from the belief's seed alone, so it takes no number from the drive's generator.
"""

import hashlib
import math
from typing import NamedTuple

import numpy as np

from hevcommon.compiling import kernel
from hevenv.beliefs.errors import Errors
from hevenv.task import Task
from hevenv.vehicles.loading import load_vehicle
from hevenv.vehicles.vehicle import Vehicle

SOC_ERROR, ACCEL_ERROR = range(2)  # the columns of a drive's noise
DRIFT_CORRELATION, FORECAST_CORRELATION = math.exp(-1 / 300), 0.8  # from second to second
_LEADS_S = np.arange(10)
# The standard deviation of the sum of ten such errors, each of which has one of 1.
SPEED_PER_ACCEL_ERROR_S = math.sqrt(
    (FORECAST_CORRELATION ** np.abs(_LEADS_S[:, np.newaxis] - _LEADS_S)).sum()
)
HIDDEN_STREAM, NOISE_STREAM = 1, 2  # with the seed, these start two generators


@kernel
def _correlate(series: np.ndarray, correlation: float, deviation: float) -> None:
    """Turn standard normal numbers, in place, into a stationary series that follows the law."""
    series[0] *= deviation
    fresh = deviation * math.sqrt(1 - correlation**2)
    for second in range(1, series.size):
        series[second] = correlation * series[second - 1] + fresh * series[second]


def with_hidden(vehicle: Vehicle, errors: Errors, shares: np.ndarray | float) -> Vehicle:
    """The vehicle with these shares of the most hidden payload, load and age."""
    if not errors.hides_a_change:
        return vehicle
    sizes = errors.payload, errors.accessories_w_per_kg, errors.battery_age
    payload, w_per_kg, age = np.multiply(sizes, shares).tolist()
    chassis, battery = vehicle.chassis, vehicle.battery
    loaded = {
        "mass_kg": chassis.mass_kg * (1 + payload),
        "rolling_n": chassis.rolling_n * (1 + payload),
        "accessories_w": chassis.accessories_w + w_per_kg * chassis.mass_kg,
    }
    aged = {"age": min(battery.age + age, 1.0)}
    parts = {
        "chassis": chassis.model_copy(update=loaded),
        "battery": battery.model_copy(update=aged),
    }
    return vehicle.model_copy(update=parts)


class Belief(NamedTuple):
    """The car that a controller believes in on one drive, and the seed of its other errors."""

    vehicle: Vehicle
    errors: Errors
    seed: int

    def noise(self, duration_s: int) -> np.ndarray:
        """The errors at the start of each second, and at the end: [second, column]."""
        errors, rng = self.errors, np.random.default_rng([self.seed, NOISE_STREAM])
        bias = errors.soc_bias * rng.standard_normal()
        noise = rng.standard_normal((duration_s + 1, 2), np.float32)
        _correlate(noise[:, SOC_ERROR], DRIFT_CORRELATION, errors.soc_drift)
        accel_mps2 = errors.forecast_mps / SPEED_PER_ACCEL_ERROR_S
        _correlate(noise[:, ACCEL_ERROR], FORECAST_CORRELATION, accel_mps2)
        noise[:, SOC_ERROR] += bias
        return noise

    def within_window(self, soc: float) -> float:
        battery = self.vehicle.battery
        return min(max(soc, battery.soc_min), battery.soc_max)

    def task(self, true: Task) -> Task:
        """The task as the controller takes it to be, before it starts. It knows the weather."""
        vehicle, ambient_k = self.vehicle, true.vehicle.thermal.ambient_k
        if vehicle.thermal.ambient_k != ambient_k:
            vehicle = load_vehicle(vehicle, {"thermal.ambient_k": ambient_k})
        soc_start = true.soc_start + float(self.noise(0)[0, SOC_ERROR])
        return true.changed(
            vehicle=vehicle,
            soc_start=self.within_window(soc_start),
            soc_target=self.within_window(true.soc_target),
        )


def drawn(vehicle: Vehicle, errors: Errors, seed: int) -> tuple[Vehicle, Belief | None]:
    """The true car, and the controller's belief unless nothing is wrong."""
    if not errors:
        return vehicle, None
    shares = np.random.default_rng([seed, HIDDEN_STREAM]).random(3)
    return with_hidden(vehicle, errors, shares), Belief(errors.model or vehicle, errors, seed)


def posed(task: Task, errors: Errors) -> tuple[Task, Belief | None]:
    """The true task and the belief, by the one fixed draw that a score has for each drive."""
    if not errors:
        return task, None
    # The last digits of a computed drive differ between processors, and its draw must not. The
    # factor is a power of 2, so that no speed with a few decimals lies halfway between two steps.
    rounded_speeds = np.rint(1024 * task.cycle.speed_mps).astype("<i4")
    seed = int.from_bytes(hashlib.sha256(rounded_speeds.tobytes()).digest()[:4])
    vehicle, belief = drawn(task.vehicle, errors, seed)
    return task.changed(vehicle=vehicle), belief


def map_error_and_seed(route_error: float, seed: int, belief: Belief | None) -> tuple[float, int]:
    """Those of a controller's map. Of its own error and the belief's, the larger counts."""
    if belief and belief.errors.route:
        return max(route_error, belief.errors.route), belief.seed
    return route_error, seed
