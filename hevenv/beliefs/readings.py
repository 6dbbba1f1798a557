"""What a controller is told of a drive's seconds, none of which any of its commands can change."""

from typing import NamedTuple

import numpy as np

from hevcommon.compiling import kernel
from hevenv.beliefs.belief import ACCEL_ERROR, Belief
from hevenv.beliefs.errors import predicted_mps
from hevenv.plant.chassis import GRADE, SPEED, rated_electric_w
from hevenv.plant.commands import read_demand
from hevenv.plant.forecast import fill_expected, fill_forecast
from hevenv.plant.records import DEMAND, Record
from hevenv.task import Task
from hevenv.vehicles.assembly import assemble, read_only


class Readings(NamedTuple):
    """Some seconds that follow one another. Each field has a row for each."""

    rows: np.ndarray  # the DEMAND, as the believed car would meet it
    left_s: np.ndarray  # the seconds left of the drive, counting this one
    # The DEMAND that is expected in the seconds after: [second, lead]. Entries beyond the end of
    # the drive mean nothing. None stands for a perfect preview of a whole drive's `rows`.
    expected: np.ndarray | None = None


def true_readings(task: Task) -> Readings:
    """Those of the whole drive, if nothing is wrong."""
    return Readings(task.demand, np.arange(task.cycle.duration_s, 0, -1))


@kernel
def _read_rows(believed: Record, electric_w: float, rows: np.ndarray, read: np.ndarray) -> None:
    for second in range(rows.size):
        read_demand(believed, electric_w, rows[second], read[second])


def believed_readings(task: Task, belief: Belief, horizon_s: int, seconds: range) -> Readings:
    """Those of some ``seconds`` of the true task, with a forecast of ``horizon_s``."""
    believed, cycle = assemble(belief.vehicle)[0], task.cycle
    electric_w = rated_electric_w(believed, task.vehicle.thermal.ambient_k)
    rows, expected = np.empty(len(seconds), DEMAND), np.zeros((len(seconds), horizon_s), DEMAND)
    _read_rows(believed, electric_w, task.demand[seconds.start : seconds.stop], rows)
    left_s = cycle.duration_s - np.array(seconds)
    road = np.column_stack([cycle.speed_mps, cycle.grade])
    accel_errors, predictor = (
        belief.noise(cycle.duration_s)[:, ACCEL_ERROR],
        belief.errors.predictor,
    )
    for place, second in enumerate(seconds if horizon_s else ()):
        forecast = np.empty((min(horizon_s, left_s[place] - 1), 2))
        if predictor:
            speeds_mps = predicted_mps(predictor, cycle.speed_mps[: second + 2], horizon_s)
            forecast[:, SPEED], forecast[:, GRADE] = (
                speeds_mps[: len(forecast)],
                rows["grade"][place],
            )
        else:
            fill_forecast(road, second, accel_errors[second + 1 :], forecast)
        fill_expected(
            believed, electric_w, rows[place], road[second + 1, SPEED], forecast, expected[place]
        )
    return Readings(read_only(rows), left_s, read_only(expected))
