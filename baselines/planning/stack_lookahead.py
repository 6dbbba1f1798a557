"""The lookahead on a fuel cell, whose regimes are levels of the stack's power."""

import math

import numpy as np

from baselines.planning.soc_grid import SOC_NODES, node_soc, read_to_go
from baselines.planning.stack_levels import stack_levels_w
from hevcommon.compiling import inlined, kernel
from hevenv import Vehicle
from hevenv.plant.interpolation import blend, count_below
from hevenv.plant.records import Record
from hevenv.plant.regimes import change_usd
from hevenv.plant.stack import Offer, allowed_w, following_w, load_of, stack_offer
from hevenv.plant.step import supply_of

STACK_LEVELS, STACK_TRIALS = 28, 5  # and the powers that a step tries from each to the next
# Of its peak power; they are dense where it mostly runs.
STACK_SHARES = np.polyval([0.7, 0, 0, 0.3, 0], np.linspace(0, 1, STACK_LEVELS))


def planned_levels_w(vehicle: Vehicle) -> np.ndarray:
    assert vehicle.stack
    return stack_levels_w(vehicle.stack, STACK_SHARES)


@inlined
def level_cost_usd(
    car: Record, demand: Record, alpha: float, offer: Offer, level_w: float
) -> float:
    """A level that the plant clips stays open, and pays for the way to that power and back."""
    detour_w = 2.0 * abs(offer.stack_w - level_w)
    return offer.cost_usd + detour_w * change_usd(car, demand, alpha, 0, 0)


@kernel
def fill_stack_options(
    car: Record,
    trial: Record,
    demand: Record,
    levels_w: np.ndarray,
    options: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    (costs_usd, moves, reaches), load = options, load_of(car.powertrain, demand)
    nodes_per_a = 1.0 / (node_soc(car) * car.battery.capacity_as)
    reaches[:] = 0.0
    for node in range(SOC_NODES):
        trial.soc = car.battery.soc_min + node * node_soc(car)
        supply, offer = supply_of(car, trial), Offer(-1.0, 0.0, 0.0)
        for level, level_w in enumerate(levels_w):
            if allowed_w(car.powertrain.stack, supply, load, level_w) != offer.stack_w:
                offer = stack_offer(car, trial, supply, load, level_w)
            costs_usd[level, 0, node] = level_cost_usd(car, demand, trial.alpha, offer, level_w)
            moves[level, 0, node] = move = -offer.current_a * nodes_per_a
            reaches[level, 0] = max(reaches[level, 0], abs(move))


@kernel
def best_stack_w(
    car: Record, state: Record, demand: Record, levels_w: np.ndarray, to_go_usd: np.ndarray
) -> float:
    """Of holding, of following the load, and of powers on and between the levels."""
    supply, load = supply_of(car, state), load_of(car.powertrain, demand)
    usd_per_w, battery = change_usd(car, demand, state.alpha, 0, 0), car.battery
    position = (state.soc - battery.soc_min) / node_soc(car)
    node, best, tried_w = int(position + 0.5), (math.inf, 0.0), -1.0
    for trial in range(-2, (levels_w.size - 1) * STACK_TRIALS + 1):
        asked_w = state.stack_w if trial == -2 else following_w(supply, load)
        if trial >= 0:
            level = min(trial // STACK_TRIALS, levels_w.size - 2)
            asked_w = blend(levels_w[level], levels_w[level + 1], trial / STACK_TRIALS - level)
        if allowed_w(car.powertrain.stack, supply, load, asked_w) == tried_w:
            continue
        tried_w, current_a, usd = stack_offer(car, state, supply, load, asked_w)
        move = position - current_a / (battery.capacity_as * node_soc(car)) - node
        level = count_below(levels_w[1:-1], tried_w)
        share = (tried_w - levels_w[level]) / (levels_w[level + 1] - levels_w[level])
        usd += usd_per_w * abs(tried_w - state.stack_w)
        usd += blend(
            read_to_go(to_go_usd[level], node, move),
            read_to_go(to_go_usd[level + 1], node, move),
            share,
        )
        best = (usd, tried_w) if usd < best[0] else best
    return best[1]
