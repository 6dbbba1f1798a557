"""Running a plan, which is an engine state and a battery power for each second, on the plant."""

import numpy as np

from hevcommon.compiling import kernel
from hevenv import Task
from hevenv.plant.battery import terminal_power_w
from hevenv.plant.records import Record
from hevenv.plant.step import step_power, supply_of
from hevenv.trace import blank_steps


@kernel
def step_current(
    car: Record, state: Record, demand: Record, engine_on: bool, current_a: float, out: Record
) -> None:
    battery_w = terminal_power_w(car.battery, supply_of(car, state).ocv_v, current_a)
    step_power(car, state, demand, engine_on, battery_w, out)


@kernel
def replay_plan(
    car: Record,
    state: Record,
    rows: np.ndarray,
    engine_on: np.ndarray,
    battery_w: np.ndarray,
    steps: np.ndarray,
) -> None:
    for second in range(rows.size):
        step_power(car, state, rows[second], engine_on[second], battery_w[second], steps[second])


@kernel
def step_each(
    car: Record,
    states: np.ndarray,
    rows: np.ndarray,
    engine_on: np.ndarray,
    battery_w: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Every second of a plan from a state of its own."""
    for second in range(rows.size):
        state = states[second]
        step_power(car, state, rows[second], engine_on[second], battery_w[second], steps[second])


def replay(task: Task, engine_on: np.ndarray, battery_w: np.ndarray) -> np.ndarray:
    steps = blank_steps(task)
    replay_plan(task.car, task.start(), task.demand, engine_on, battery_w, steps)
    return steps
