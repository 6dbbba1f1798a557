"""Running a plan, which is a regime and a battery power for each second, on the plant."""

import numpy as np

from hevcommon.compiling import kernel
from hevenv import Task
from hevenv.plant.records import Record
from hevenv.plant.step import step_power
from hevenv.trace import blank_steps


@kernel
def replay_plan(
    car: Record,
    state: Record,
    rows: np.ndarray,
    regimes: np.ndarray,
    battery_w: np.ndarray,
    steps: np.ndarray,
) -> None:
    for second in range(rows.size):
        step_power(car, state, rows[second], regimes[second], battery_w[second], steps[second])


@kernel
def step_each(
    car: Record,
    states: np.ndarray,
    rows: np.ndarray,
    regimes: np.ndarray,
    battery_w: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Every second of a plan from a state of its own."""
    for second in range(rows.size):
        state = states[second]
        step_power(car, state, rows[second], regimes[second], battery_w[second], steps[second])


def replay(task: Task, regimes: np.ndarray, battery_w: np.ndarray) -> np.ndarray:
    steps = blank_steps(task)
    replay_plan(task.car, task.start(), task.demand, regimes, battery_w, steps)
    return steps
