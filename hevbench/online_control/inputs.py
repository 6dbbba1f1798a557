"""From what a user gives an online controller to a route map and a reading."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from baselines.causal import map_of
from hevcommon.compiling import kernel
from hevcommon.errors import InputError, non_negative, unknown
from hevenv import Task
from hevenv.beliefs.errors import checked_speeds
from hevenv.envs.observation import View
from hevenv.plant.chassis import GRADE, SPEED, fill_motion, fill_row
from hevenv.plant.forecast import fill_expected
from hevenv.route import PIECE_M, SLOWEST_MPS, RouteMap

ROUTE_KEYS = ("distance_m", "speed_mps", "grade")
ENDLESS_S = 10**9  # stands for a time left that is infinite or unknown
STEEPEST_GRADE = 1.0
# The range of each number of a reading, and its unit.
RANGES = {
    "speed_mps": (0.0, 100.0, "in m/s"),
    "acceleration_mps2": (-30.0, 30.0, "in m/s²"),
    "soc": (0.0, 1.0, "a share"),
    "grade": (-STEEPEST_GRADE, STEEPEST_GRADE, "the rise over the run"),
    "wheel_w": (-1e7, 1e7, "in watts"),
    "time_left_s": (1.0, math.inf, "in seconds, counting the coming one"),
    "distance_left_m": (0.0, 1e8, "in metres"),
    "temperature_k": (200.0, 500.0, "in kelvin"),
    "engine_temperature_k": (200.0, 500.0, "in kelvin"),
    "last_stack_w": (0.0, 1e7, "in watts"),
}


def checked_number(name: str, value: Any) -> float:
    low, high, unit = RANGES[name]
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} is {unit}, from {low:g} to {high:g}, not {value!r:.40}")
    return float(value)


def _checked_grades(what: str, given: Any, count: int) -> np.ndarray:
    try:
        grades = np.broadcast_to(np.asarray(given, float), count)
    except (TypeError, ValueError):
        grades = np.array(math.nan)
    if not (np.abs(grades) <= STEEPEST_GRADE).all():
        raise InputError(f"{what} must be {count} grades such as 0.05, or one, not {given!r:.40}")
    return grades


def _typed_map(route: Mapping[str, Any]) -> RouteMap:
    for key in set(route) - set(ROUTE_KEYS):
        raise unknown("key of route", key, ROUTE_KEYS)
    if not (distance_m := non_negative("route: distance_m", route.get("distance_m"))):
        raise InputError("route: distance_m is the length of the whole route, and must be above 0")
    edges_m = np.append(np.arange(0.0, distance_m, PIECE_M), distance_m)
    count, what = edges_m.size - 1, f"with one for each {PIECE_M:g} m, route:"
    speeds_mps = checked_speeds(f"{what} speed_mps", route.get("speed_mps"), count)
    grades = _checked_grades(f"{what} grade", route.get("grade", 0.0), count)
    return RouteMap(np.diff(edges_m), speeds_mps.clip(SLOWEST_MPS), grades.copy())


def route_and_distance(task: Task, route: Any, view: View) -> tuple[RouteMap | None, float]:
    """The map, and its length in metres. That of a drive has the view's errors, as in a score."""
    if isinstance(route, Mapping):
        return _typed_map(route), float(route["distance_m"])
    mapped = task.changed(cycle=route)
    return map_of(mapped, view, 0, None), float(mapped.demand["remaining_m"][0])


def checked_forecast(speeds_mps: Any, grades: Any, seconds: int) -> np.ndarray:
    """The first ``seconds`` of a forecast, which may be longer, as ``fill_expected`` takes them."""
    count = max(len(speeds_mps), seconds) if hasattr(speeds_mps, "__len__") else seconds
    forecast = np.empty((count, 2))
    forecast[:, SPEED] = checked_speeds("forecast_mps", speeds_mps, count)
    forecast[:, GRADE] = _checked_grades("forecast_grade", grades, count)
    return forecast[:seconds]


@kernel
def fill_reading(
    cars: np.ndarray,
    electric_w: float,
    motion: tuple[float, float, float],
    wheel_w: float,
    forecast: np.ndarray,
    rows: np.ndarray,
    expected: np.ndarray,
) -> None:
    """Fill the coming second's demand, and those of the forecast.

    ``motion`` is the speed, the acceleration and the grade. ``wheel_w`` is NaN unless it was
    measured.
    """
    car, row, (speed_mps, accel_mps2, grade) = cars[0], rows[0], motion
    fill_motion(car, electric_w, speed_mps, accel_mps2, grade, row)
    if speed_mps > 0.0 and not math.isnan(wheel_w):
        fill_row(car, electric_w, speed_mps, wheel_w / speed_mps, row)
    end_mps = max(speed_mps + 0.5 * accel_mps2, 0.0)
    fill_expected(car, electric_w, row, end_mps, forecast, expected[0])
