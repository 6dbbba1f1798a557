"""The demand that a controller expects, from a forecast of the speed.

A *forecast* has a row for each second after the coming one: the speed at its end, and its mean
grade. One with errors adds them to the true accelerations. With v the true speed at the end of the
k-th such second,

    forecast speed = max(v + e_1 + … + e_k, 0)

so its error grows with the lead.
"""

import numpy as np

from hevcommon.compiling import inlined, kernel
from hevenv.plant.chassis import GRADE, SPEED, fill_motion, mean_grade
from hevenv.plant.records import Record


@inlined
def fill_forecast(
    road: np.ndarray, second: int, accel_errors: np.ndarray, forecast: np.ndarray
) -> None:
    """Forecast the road after this second. ``accel_errors`` begins with e_1."""
    error_mps = 0.0
    for lead in range(len(forecast)):
        error_mps += accel_errors[lead]
        forecast[lead, SPEED] = max(road[second + lead + 2, SPEED] + error_mps, 0.0)
        forecast[lead, GRADE] = mean_grade(road, second + lead + 1)


@kernel
def fill_expected(
    car: Record,
    electric_w: float,
    coming: Record,
    from_mps: float,
    forecast: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Fill a DEMAND for each second of a forecast, which follows the ``coming`` second's.

    ``from_mps`` is the speed at the end of that. Its demand does not tell it beyond the top speed.
    """
    remaining_m, driven_m = coming.remaining_m, coming.speed_mps
    for lead in range(len(forecast)):
        to_mps, grade, row = forecast[lead, SPEED], forecast[lead, GRADE], rows[lead]
        fill_motion(car, electric_w, 0.5 * (from_mps + to_mps), to_mps - from_mps, grade, row)
        row.remaining_m = remaining_m = max(remaining_m - driven_m, 0.0)
        from_mps, driven_m = to_mps, row.speed_mps
