"""What a fuel cell's levels of power cost at a teacher's price, and the power that it asks for."""

import numpy as np

from baselines.planning.lookahead import soc_nodes
from baselines.planning.stack_lookahead import best_stack_w, level_cost_usd, planned_levels_w
from hevcommon.compiling import kernel
from hevenv import Task
from hevenv.envs.inverse_actions import power_actions
from hevenv.plant.records import Record
from hevenv.plant.stack import load_of, stack_offer
from hevenv.plant.step import supply_of
from hevenv.trace import blank_steps


@kernel
def _fill_offers(
    car: Record, states: np.ndarray, rows: np.ndarray, levels_w: np.ndarray, offers: np.ndarray
) -> None:
    for second in range(rows.size):
        state, demand = states[second], rows[second]
        supply, load = supply_of(car, state), load_of(car.powertrain, demand)
        for level, level_w in enumerate(levels_w):
            offer = stack_offer(car, state, supply, load, level_w)
            offers[0, second, level] = level_cost_usd(car, demand, state.alpha, offer, level_w)
            offers[1, second, level] = offer.current_a


def offers_by_level(
    task: Task, states: np.ndarray, usd_per_as: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By second and level: the current, and the cost with that charge but with no change."""
    levels_w = planned_levels_w(task.vehicle)
    offers = np.empty((2, states.size, levels_w.size))
    _fill_offers(task.car, states, task.demand, levels_w, offers)
    running_usd = offers[0] + usd_per_as[:, np.newaxis] * offers[1]
    return offers[1], running_usd - running_usd.min(axis=1, keepdims=True)


@kernel
def _fill_best(
    car: Record,
    states: np.ndarray,
    rows: np.ndarray,
    levels_w: np.ndarray,
    to_go_usd: np.ndarray,
    steps: np.ndarray,
) -> None:
    for second in range(rows.size):
        steps[second].stack_w = best_stack_w(
            car, states[second], rows[second], levels_w, to_go_usd[second]
        )


def stack_powers(
    task: Task, states: np.ndarray, usd_per_as: np.ndarray, by_level_usd: np.ndarray
) -> np.ndarray:
    """``power`` actions, from each second's cost-to-go by level."""
    battery, steps = task.vehicle.battery, blank_steps(task)
    charge_usd = -battery.capacity_as * np.outer(usd_per_as, soc_nodes(task) - battery.soc_start)
    to_go_usd = (by_level_usd[..., np.newaxis] + charge_usd[:, np.newaxis]).astype(np.float32)
    _fill_best(task.car, states, task.demand, planned_levels_w(task.vehicle), to_go_usd, steps)
    return power_actions(task, steps)
