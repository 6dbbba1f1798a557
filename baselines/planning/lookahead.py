"""Costs-to-go on an even grid of SOC, and driving by one second's lookahead on them.

A second moves the SOC by a fraction of a node, and linear interpolation would put a kink at each
node. So a cost-to-go is read from a parabola through the nearest node and the next. Its bend is
the least of those nearby, or the steep rise at an empty battery would ring through the grid.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines.planning.choices import ALL_LEVELS, CHOICES, fill_choices
from baselines.planning.current_levels import levels_and_wear
from hevcommon.compiling import inlined, kernel
from hevenv import Task, Vehicle
from hevenv.plant.battery import supply_at
from hevenv.plant.cost import REWARD_PER_USD
from hevenv.plant.fuel_curves import (
    FUEL_CURVE,
    MOST_EXTRAS,
    fill_fuel_curves,
    is_open,
    step_choice,
)
from hevenv.plant.records import Record, one
from hevenv.plant.step import supply_of
from hevenv.regimes import regime_count

SOC_NODES = 40


class Desk(NamedTuple):
    """The currents to choose among and their wear, and room to work."""

    levels_a: np.ndarray
    wear_table: np.ndarray
    curves: np.ndarray
    choices: Record
    state: Record


def warm_start(task: Task) -> Record:
    """Planners price fuel as if the engine were warm. Warming it costs the same, early or late."""
    state = task.start()
    state["engine_temperature_k"] = task.vehicle.powertrain.engine.warm_k
    return state


def new_desk(task: Task) -> Desk:
    curves = np.zeros(regime_count(task.vehicle), FUEL_CURVE)
    return Desk(*levels_and_wear(task.vehicle), curves, one(CHOICES), warm_start(task))


def new_options(desk: Desk, count: int) -> np.ndarray:
    """For each of some seconds: costs and moves in nodes, by regime, choice and node."""
    return np.zeros(
        (count, 2, desk.curves.size, desk.levels_a.size + MOST_EXTRAS, SOC_NODES), np.float32
    )


def new_work(desk: Desk) -> np.ndarray:
    return np.zeros((desk.curves.size + 3, SOC_NODES), np.float32)


def soc_nodes(task: Task) -> np.ndarray:
    return np.linspace(task.vehicle.battery.soc_min, task.vehicle.battery.soc_max, SOC_NODES)


def end_costs_usd(task: Task, socs: np.ndarray, end_weight_share: float = 1.0) -> np.ndarray:
    """What the reward makes of ending with each SOC."""
    price, end_weight = task.vehicle.reward_terms(task.alpha)
    drift = (socs - task.soc_target) * task.vehicle.goal.sustains_charge
    return (end_weight_share * end_weight * drift - price) * drift / REWARD_PER_USD


def motion_soc(vehicle: Vehicle, speed_mps: np.ndarray) -> np.ndarray:
    """The car's kinetic energy, as a share of its battery's charge."""
    battery = vehicle.battery
    return vehicle.chassis.mass_kg / 2 * speed_mps**2 / (battery.nominal_v * battery.capacity_as)


@inlined
def _node_soc(car: Record) -> float:
    return (car.battery.soc_max - car.battery.soc_min) / (SOC_NODES - 1)


@kernel
def fill_options(
    car: Record, state: Record, demand: Record, desk: Desk, options: np.ndarray
) -> None:
    """One second's choices from every node, at the temperature of ``state``."""
    levels_a, wear_table, curves, choices, trial = desk
    battery, costs_usd, moves = car.battery, options[0], options[1]
    trial.temperature_k = state.temperature_k
    middle_soc = 0.5 * (battery.soc_min + battery.soc_max)
    typical = supply_at(car, middle_soc, state.temperature_k, state.ambient_k)
    fill_fuel_curves(car, demand, typical, levels_a, curves)
    costs_usd[:], moves[:] = math.inf, 0.0
    nodes_per_a = 1.0 / (_node_soc(car) * battery.capacity_as)
    for node in range(SOC_NODES):
        trial.soc = battery.soc_min + node * _node_soc(car)
        supply = supply_of(car, trial)
        for regime in range(curves.size):
            if is_open(car, demand, supply, curves, regime):
                fill_choices(car, trial, supply, curves[regime], wear_table, ALL_LEVELS, choices)
                for choice in range(choices.count):
                    costs_usd[regime, choice, node] = choices.cost_usd[choice]
                    moves[regime, choice, node] = -choices.current_a[choice] * nodes_per_a


@inlined
def _bend(values: np.ndarray, node: int) -> float:
    node = min(max(node, 1), SOC_NODES - 2)
    return 0.5 * (values[node + 1] + values[node - 1]) - values[node]


@inlined
def parabola(values: np.ndarray, node: int) -> tuple[float, float, float]:
    """The slopes below and above a node, and half the curvature."""
    before, own, after = _bend(values, node - 1), _bend(values, node), _bend(values, node + 1)
    bend = max(min(before, own, after), 0.0) + min(max(before, own, after), 0.0)
    below, above = max(node, 1), min(node, SOC_NODES - 2)
    return values[below] - values[below - 1] + bend, values[above + 1] - values[above] - bend, bend


@inlined
def rise(down: float, up: float, bend: float, move: float) -> float:
    return ((up if move > 0 else down) + bend * move) * move


@kernel
def back_up(options: np.ndarray, to_go_usd: np.ndarray, work: np.ndarray) -> None:
    """Put each regime's least cost plus cost-to-go, with no change, in the first rows of
    ``work``, and use its last three. The loop over nodes compiles to vector code."""
    downs, ups, bends = work[-3], work[-2], work[-1]
    for regime in range(to_go_usd.shape[0]):
        least_usd, later_usd = work[regime], to_go_usd[regime]
        for node in range(SOC_NODES):
            downs[node], ups[node], bends[node] = parabola(later_usd, node)
            least_usd[node] = math.inf
        for choice in range(options.shape[2]):
            costs_usd, moves = options[0, regime, choice], options[1, regime, choice]
            for node in range(np.uint64(SOC_NODES)):
                usd = costs_usd[node] + rise(downs[node], ups[node], bends[node], moves[node])
                least_usd[node] = usd if usd < least_usd[node] else least_usd[node]
        for node in range(SOC_NODES):
            least_usd[node] += later_usd[node]


@kernel
def choose_regime(
    by_next_usd: np.ndarray, changes_usd: np.ndarray, by_last_usd: np.ndarray
) -> None:
    """From costs by the regime to come, to costs by the regime that was."""
    for last in range(changes_usd.shape[0]):
        by_last_usd[last] = math.inf
        for regime in range(changes_usd.shape[0]):
            for node in range(SOC_NODES):
                usd = by_next_usd[regime, node] + changes_usd[last, regime]
                by_last_usd[last, node] = min(by_last_usd[last, node], usd)


@kernel
def step_by_lookahead(
    car: Record,
    state: Record,
    demand: Record,
    desk: Desk,
    changes_usd: np.ndarray,
    to_go_usd: np.ndarray,
    out: Record,
) -> None:
    """Take the choice of least cost plus cost-to-go, which is by next regime and node."""
    levels_a, wear_table, curves, choices, trial = desk
    trial.soc, trial.temperature_k = state.soc, state.temperature_k
    supply, battery = supply_of(car, state), car.battery
    fill_fuel_curves(car, demand, supply, levels_a, curves)
    position = (state.soc - battery.soc_min) / _node_soc(car)
    node, best = int(position + 0.5), (math.inf, 0, 0)
    for regime in range(curves.size):
        if is_open(car, demand, supply, curves, regime):
            fill_choices(car, trial, supply, curves[regime], wear_table, ALL_LEVELS, choices)
            down, up, bend = parabola(to_go_usd[regime], node)
            base_usd = to_go_usd[regime, node] + changes_usd[state.regime, regime]
            for choice in range(choices.count):
                used = choices.current_a[choice] / (battery.capacity_as * _node_soc(car))
                move = position - used - node
                usd = choices.cost_usd[choice] + base_usd + rise(down, up, bend, move)
                if usd < best[0]:
                    best = (usd, regime, choices.code[choice] + 0)
    step_choice(car, state, demand, levels_a, best[1], best[2], out)
