"""Running a plan, which is an engine state and a battery power for each second, on the plant."""

import math

import numpy as np

from baselines.planning.fuel_curves import CORNER_CODE, corner_w, wasteful_point
from hevcommon.compiling import kernel
from hevenv import Task
from hevenv.plant.battery import terminal_power_w
from hevenv.plant.records import Record
from hevenv.plant.step import advance, step_power, supply_of
from hevenv.trace import blank_steps


@kernel
def step_choice(
    car: Record,
    state: Record,
    demand: Record,
    levels_a: np.ndarray,
    engine_on: bool,
    code: int,
    out: Record,
) -> None:
    """Run a second at one of its choices."""
    supply, battery_w = supply_of(car, state), -math.inf
    if code < CORNER_CODE:
        battery_w = terminal_power_w(supply, levels_a[code])
    elif engine_on:
        battery_w = corner_w(car, demand, code - CORNER_CODE) + supply.auxiliary_w
    else:
        point = wasteful_point(car, demand, code - CORNER_CODE)
        if point.electric_w < supply.high_w:
            advance(car, state, demand, supply, point, out)
            out.action_adjusted = False
            return
    step_power(car, state, demand, engine_on, battery_w, out)
    out.action_adjusted = out.engine_on != engine_on  # a level may stand for a range's end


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
