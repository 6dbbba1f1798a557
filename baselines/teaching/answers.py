"""From a teacher's price of charge and worth of a running engine to actions of any mode."""

import numpy as np

from baselines.planning.lookahead import start_usd, warm_start
from hevcommon.compiling import kernel
from hevenv import Task
from hevenv.envs.inverse_actions import INVERSES
from hevenv.envs.stepping import reward_usd_per_as
from hevenv.plant.costate import step_costate
from hevenv.plant.records import Record
from hevenv.plant.warm_up import cold_factor
from hevenv.trace import blank_steps

OUT_OF_QUESTION, DOUBTFUL_GAIN = 1e3, 0.3  # engine starts
SUREST = 0.9  # an action, which a squashed actor can reach


@kernel
def _step_each(
    car: Record,
    states: np.ndarray,
    rows: np.ndarray,
    usd_per_as: np.ndarray,
    bonuses: np.ndarray,
    steps: np.ndarray,
) -> None:
    for second in range(rows.size):
        step_costate(
            car, states[second], rows[second], usd_per_as[second], bonuses[second], steps[second]
        )


def _steps_from(
    task: Task, states: np.ndarray, usd_per_as: np.ndarray, bonus: np.ndarray | float
) -> np.ndarray:
    """Each second's step from its own state, with a warm engine as the teachers assume."""
    steps, states = blank_steps(task), states.copy()
    states["engine_temperature_k"] = warm_start(task)["engine_temperature_k"]
    _step_each(task.car, states, task.demand, usd_per_as, np.zeros(steps.size) + bonus, steps)
    return steps


def _extra_costs(task: Task, usd_per_as: np.ndarray, on: np.ndarray, off: np.ndarray) -> np.ndarray:
    """From steps that run the engine, and that rest it, wherever they can."""
    extra_usd = on["cost_usd"] - off["cost_usd"] + usd_per_as * (on["current_a"] - off["current_a"])
    extra = extra_usd / max(start_usd(task.car), 1e-9) - on["engine_started"]
    extra[off["engine_on"]], extra[~on["engine_on"]] = -OUT_OF_QUESTION, OUT_OF_QUESTION
    extra[0] = OUT_OF_QUESTION  # to the drive before, a running engine is worth nothing
    return extra


def price_actions(task: Task, states: np.ndarray, usd_per_as: np.ndarray) -> np.ndarray:
    vehicle = task.vehicle
    if vehicle.powertrain.engine.warm_up:  # a dearer price cancels a cold engine's dearer fuel
        usd_per_as = usd_per_as * [
            cold_factor(task.car, each) for each in states["engine_temperature_k"]
        ]
    usual = reward_usd_per_as(task.car, vehicle.reward_terms(task.alpha)[0])
    return (usd_per_as - usual) / vehicle.nominal_usd_per_as


def answers(
    task: Task, mode: str, states: np.ndarray, usd_per_as: np.ndarray, bonuses: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The actions and extra costs. Where it can be, an action is smooth in the state."""
    on, off = (_steps_from(task, states, usd_per_as, sign * OUT_OF_QUESTION) for sign in (1, -1))
    extra_costs = _extra_costs(task, usd_per_as, on, off)
    if mode == "costate":
        prices = price_actions(task, states, usd_per_as)
        return np.column_stack([prices, bonuses - 0.5]), extra_costs
    gains = bonuses - extra_costs - ~states["engine_on"]
    # The battery's power matters only if the engine runs or the car brakes.
    running = task.demand["wheel_w"] > 0 if mode == "power" else gains > 0
    off[running] = on[running]
    actions = INVERSES[mode](task, off)
    actions[:, 0] = SUREST * np.tanh(gains / DOUBTFUL_GAIN)
    return actions, extra_costs
