"""From a teacher's price of charge and tolls on the regimes to actions of any mode."""

import numpy as np
from scipy.special import softmax

from baselines.planning.lookahead import warm_start
from hevcommon.compiling import kernel
from hevenv import Task
from hevenv.envs.biases import bias_tolls_usd, neutral_tolls_usd
from hevenv.envs.inverse_actions import INVERSES, regime_entries
from hevenv.envs.rewards import reward_usd_per_as
from hevenv.plant.costate import step_costate
from hevenv.plant.records import Record
from hevenv.plant.warm_up import cold_factor
from hevenv.regimes import change_costs_usd, regime_count, regimes_of
from hevenv.trace import blank_steps

OUT_OF_QUESTION_USD = 1.0
SIDES = np.array([-1, 0, 1])  # of an action's entry
DOUBTFUL_GAIN = 0.15  # of what a whole bias is worth
SUREST = 0.9  # an action, which a squashed actor can reach


@kernel
def _step_each(
    car: Record,
    states: np.ndarray,
    rows: np.ndarray,
    usd_per_as: np.ndarray,
    tolls_usd: np.ndarray,
    steps: np.ndarray,
) -> None:
    for second in range(rows.size):
        step_costate(
            car, states[second], rows[second], usd_per_as[second], tolls_usd, steps[second]
        )


def steps_by_regime(
    task: Task, states: np.ndarray, usd_per_as: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By second and regime: the step from that second's state, and its cost with no change.

    The cost counts the charge used, and a warm engine, as the teachers assume.
    """
    count = regime_count(task.vehicle)
    found, running_usd = [], np.empty((states.size, count))
    for regime, tolls_usd in enumerate(OUT_OF_QUESTION_USD * (1 - np.eye(count))):
        steps, own = blank_steps(task), states.copy()
        own["regime"] = regime
        own["engine_temperature_k"] = warm_start(task)["engine_temperature_k"]
        _step_each(task.car, own, task.demand, usd_per_as, tolls_usd, steps)
        usd = steps["cost_usd"] + usd_per_as * steps["current_a"]
        running_usd[:, regime] = np.where(regimes_of(task, steps) == regime, usd, np.inf)
        found.append(steps)
    running_usd -= running_usd.min(axis=1, keepdims=True)
    return np.stack(found, axis=1, dtype=steps.dtype), running_usd.clip(max=OUT_OF_QUESTION_USD)


def change_tables(task: Task) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The few tables that there are of changes' costs and of tolls with no bias; each second's."""
    changes_usd = change_costs_usd(task)
    whole = changes_usd.reshape(len(changes_usd), -1).view(f"V{changes_usd[0].nbytes}").ravel()
    _, firsts, tables = np.unique(whole, return_index=True, return_inverse=True)
    changes_usd, neutral_usd = changes_usd[firsts], neutral_tolls_usd(task, task.demand[firsts])
    closed = changes_usd > 2.001 * neutral_usd  # dearer than any change that the plant would make
    return changes_usd, neutral_usd + OUT_OF_QUESTION_USD * closed, tables


def price_actions(task: Task, states: np.ndarray, usd_per_as: np.ndarray) -> np.ndarray:
    vehicle = task.vehicle
    if "engine_temperature_k" in vehicle.slow_states:  # a dearer price cancels the dearer fuel
        usd_per_as = usd_per_as * [
            cold_factor(task.car, each) for each in states["engine_temperature_k"]
        ]
    usual = reward_usd_per_as(task.car, vehicle.reward_terms(task.alpha)[0])
    return (usd_per_as - usual) / vehicle.nominal_usd_per_as


def set_points(
    task: Task, mode: str, steps: np.ndarray, lasts: np.ndarray, totals_usd: np.ndarray
) -> np.ndarray:
    """``power`` or ``direct`` actions for the regimes of least total, smooth where they can be."""
    entries = regime_entries(task, np.arange(totals_usd.shape[1]), lasts[:, np.newaxis])
    seconds, chosen = np.arange(len(steps)), totals_usd.argmin(axis=1)
    shown, bias_usd = chosen, bias_tolls_usd(task)
    if mode == "power":  # under load, the battery's power matters only if the first entry is high
        high = np.where(entries[..., 0] > 0, totals_usd, np.inf).argmin(axis=1)
        shown = np.where(task.demand["wheel_w"] > 0, high, chosen)
    actions = INVERSES[mode](task, steps[seconds, shown])
    within = np.ones(totals_usd.shape, bool)  # the regimes that the earlier entries leave
    for kind, sides in enumerate(np.moveaxis(entries, -1, 0)):
        by_side_usd = [
            np.where(within & (sides == s), totals_usd, np.inf).min(axis=1) for s in SIDES
        ]
        step_usd = np.diff(np.unique(bias_usd[:, kind])).max(initial=1e-9)
        odds = softmax(np.divide(by_side_usd, -DOUBTFUL_GAIN * step_usd), axis=0)
        actions[:, kind] = SUREST * (SIDES @ odds)
        within &= sides == sides[seconds, chosen][:, np.newaxis]
    return actions
