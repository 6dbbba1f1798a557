"""The counterpart of ``actions`` for a fuel cell, whose regimes are levels of the stack's power.

A level has only one battery current, so its g needs no search. A ``power`` or ``direct`` action is
the power that the planner would drive, for the cost-to-go ΔW(level) − λ Q s.
"""

import numpy as np

from baselines.common.levels import stack_levels_w
from baselines.planner.stack_choices import best_stack_w, level_cost_usd
from baselines.planner.workspace import soc_nodes
from hevcommon.compiling import kernel
from hevenv import Task
from hevenv.envs.biases import tolled_share
from hevenv.envs.inverse_actions import Run, power_actions
from hevenv.plant.records import Record
from hevenv.plant.regimes import change_usd_per_w
from hevenv.plant.stack import load_of, stack_offer
from hevenv.plant.step import supply_of
from hevenv.trace import blank_steps


def _levels_w(task: Task) -> np.ndarray:
    assert task.vehicle.stack
    return stack_levels_w(task.vehicle.stack)


@kernel
def _fill_offers(
    car: Record,
    states: np.ndarray,
    rows: np.ndarray,
    levels_w: np.ndarray,
    costs_usd: np.ndarray,
    currents_a: np.ndarray,
) -> None:
    for second in range(rows.size):
        state, demand = states[second], rows[second]
        supply, load = supply_of(car, state), load_of(car.powertrain, demand)
        for level, level_w in enumerate(levels_w):
            offer = stack_offer(car, state, supply, load, level_w)
            costs_usd[second, level] = level_cost_usd(car, state.alpha, offer, level_w)
            currents_a[second, level] = offer.current_a


def offers_by_level(
    task: Task, states: np.ndarray, usd_per_as: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each level's battery current, and its g less the second's least: both [second, level]."""
    levels_w = _levels_w(task)
    costs_usd, currents_a = np.empty((2, states.size, levels_w.size))
    _fill_offers(task.car, states, task.demand, levels_w, costs_usd, currents_a)
    running_usd = costs_usd + usd_per_as[:, np.newaxis] * currents_a
    return currents_a, running_usd - running_usd.min(axis=1, keepdims=True)


def stack_change_tables(task: Task) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As ``change_tables``. A change of power costs the same in every second, so there is one."""
    levels_w = _levels_w(task)
    distances_w = np.abs(levels_w[:, np.newaxis] - levels_w)
    changes_usd = change_usd_per_w(task.car, task.alpha) * distances_w[np.newaxis]
    neutral_usd = tolled_share(0.0) * changes_usd  # the share that is tolled at a bias of 0
    return changes_usd, neutral_usd, np.zeros(task.cycle.duration_s, int)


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
    """The action of each second, from its price λ and its ΔW: [second, level]."""
    battery, steps = task.vehicle.battery, blank_steps(task)
    charge_usd = -battery.capacity_as * np.outer(usd_per_as, soc_nodes(task) - battery.soc_start)
    to_go_usd = (by_level_usd[..., np.newaxis] + charge_usd[:, np.newaxis]).astype(np.float32)
    _fill_best(task.car, states, task.demand, _levels_w(task), to_go_usd, steps)
    return power_actions(Run.of(task, steps))
