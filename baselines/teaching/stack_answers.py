"""From a teacher's cost-to-go to a fuel cell's actions."""

import numpy as np

from baselines.planning.lookahead import soc_nodes
from baselines.planning.stack_levels import stack_levels_w
from baselines.planning.stack_lookahead import STACK_SHARES, best_stack_w
from baselines.teaching.answers import price_actions
from baselines.teaching.teachers import Worths
from hevcommon.compiling import kernel
from hevenv import Task
from hevenv.envs.inverse_actions import power_actions
from hevenv.plant.records import Record
from hevenv.regimes import change_costs_usd
from hevenv.trace import blank_steps


@kernel
def _fill_best(
    car: Record,
    states: np.ndarray,
    rows: np.ndarray,
    levels_w: np.ndarray,
    to_go_usd: np.ndarray,
    best_w: np.ndarray,
) -> None:
    for second in range(rows.size):
        best_w[second] = best_stack_w(
            car, states[second], rows[second], levels_w, to_go_usd[second]
        )


def stack_actions(
    task: Task, mode: str, worths: Worths, states: np.ndarray, usd_per_as: np.ndarray
) -> np.ndarray:
    """The teacher holds its power within a band. A price shifts it, and a bias narrows it."""
    stack, battery = task.vehicle.stack, task.vehicle.battery
    assert stack
    levels_w, seconds = stack_levels_w(stack, STACK_SHARES), np.arange(states.size)
    charge_usd = (
        -battery.capacity_as * usd_per_as[:, np.newaxis] * (soc_nodes(task) - battery.soc_start)
    )
    nodes = np.abs(soc_nodes(task) - states["soc"][:, np.newaxis]).argmin(axis=1)
    by_level_usd = worths.to_go_usd[seconds, :, nodes]
    to_go_usd = (by_level_usd[..., np.newaxis] + charge_usd[:, np.newaxis]).astype(np.float32)

    def best_from(last_w: np.ndarray | float) -> np.ndarray:
        own, best_w = states.copy(), np.empty(states.size)
        own["stack_w"] = last_w
        _fill_best(task.car, own, task.demand, levels_w, to_go_usd, best_w)
        return best_w

    if mode != "costate":
        steps = blank_steps(task)
        steps["stack_w"] = best_from(states["stack_w"])
        return power_actions(task, steps)
    slopes = np.gradient(by_level_usd, levels_w, axis=1)
    low, high = (
        slopes[seconds, np.abs(levels_w - best_from(last_w)[:, np.newaxis]).argmin(axis=1)]
        for last_w in levels_w[[0, -1]]
    )
    usd_per_w = change_costs_usd(task).flat[0]
    share = 1 - (high - low) / (2 * usd_per_w) if usd_per_w else np.full(states.size, 0.25)
    prices = price_actions(task, states, usd_per_as - battery.nominal_v * (low + high) / 2)
    return np.column_stack([prices, 1 - 2 * np.sqrt(share.clip(0, 1))])
