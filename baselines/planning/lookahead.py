"""Costs-to-go on an even grid of SOC, and driving by one second's lookahead on them.

A second mostly moves the SOC by a fraction of a node, and linear interpolation would put a kink at
each node. So a cost-to-go is read from a parabola through the nodes on either side. Its bend is
the least of those nearby, or the steep rise at an empty battery would ring through the grid.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from baselines.planning.choices import ALL_LEVELS, CHOICES, fill_choices
from baselines.planning.current_levels import levels_and_wear
from hevcommon.compiling import inlined, kernel
from hevenv import Task, Vehicle
from hevenv.plant.cost import REWARD_PER_USD
from hevenv.plant.fuel_curves import (
    FUEL_CURVE,
    MOST_EXTRAS,
    fill_fuel_curves,
    fill_typical_curves,
    is_open,
    step_choice,
)
from hevenv.plant.records import MAX_REGIMES, Record, one, record
from hevenv.plant.step import supply_of
from hevenv.regimes import regime_count

SOC_NODES = 40
ZERO: Any = np.float32(0)  # keeps values single
ONE = np.uint64(1)  # keeps indices unsigned
BY_NODE, BY_REGIME = (np.float32, SOC_NODES), (np.float32, (MAX_REGIMES, SOC_NODES))
# A cost-to-go's parabolas; and each regime's least total, with the cost and the move that gave it.
WORK = record(
    downs=BY_NODE,
    ups=BY_NODE,
    bends=BY_NODE,
    least_usd=BY_REGIME,
    costs_usd=BY_REGIME,
    moves=BY_REGIME,
)


class Desk(NamedTuple):
    """The currents to choose among and their wear, and room to work."""

    levels_a: np.ndarray
    wear_table: np.ndarray
    curves: np.ndarray
    choices: Record
    state: Record
    work: Record


def warm_start(task: Task) -> Record:
    """Planners price fuel as if the engine were warm. Warming it costs the same, early or late."""
    state = task.start()
    state["engine_temperature_k"] = task.vehicle.powertrain.engine.warm_k
    return state


def new_desk(task: Task) -> Desk:
    curves = np.zeros(regime_count(task.vehicle), FUEL_CURVE)
    return Desk(*levels_and_wear(task.vehicle), curves, one(CHOICES), warm_start(task), one(WORK))


class Options(NamedTuple):
    """The choices of several seconds: by second, regime, choice and the node that it starts at."""

    costs_usd: np.ndarray
    moves: np.ndarray  # in nodes
    reaches: np.ndarray  # the longest of a choice's moves; -1 if it is open at no node


def new_options(desk: Desk, count: int, choices: int | None = None) -> Options:
    shape = (count, desk.curves.size, choices or desk.levels_a.size + MOST_EXTRAS)
    costs_usd, moves = np.zeros((2, *shape, SOC_NODES), np.float32)
    return Options(costs_usd, moves, np.zeros(shape, np.float32))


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
    car: Record, state: Record, demand: Record, desk: Desk, options: Options, place: int
) -> None:
    """One second's choices from every node, at the temperature of ``state``."""
    levels_a, wear_table, curves, choices, trial, _ = desk
    costs_usd, moves, reaches = (
        options.costs_usd[place],
        options.moves[place],
        options.reaches[place],
    )
    battery = car.battery
    trial.temperature_k = state.temperature_k
    fill_typical_curves(car, demand, state.temperature_k, state.ambient_k, levels_a, curves)
    costs_usd[:], moves[:], reaches[:] = math.inf, 0.0, -1.0
    nodes_per_a = 1.0 / (_node_soc(car) * battery.capacity_as)
    for node in range(SOC_NODES):
        trial.soc = battery.soc_min + node * _node_soc(car)
        supply = supply_of(car, trial)
        for regime in range(curves.size):
            if is_open(car, demand, supply, curves, regime):
                fill_choices(car, trial, supply, curves[regime], wear_table, ALL_LEVELS, choices)
                for choice in range(choices.count):
                    costs_usd[regime, choice, node] = choices.cost_usd[choice]
                    moves[regime, choice, node] = move = -choices.current_a[choice] * nodes_per_a
                    reaches[regime, choice] = max(reaches[regime, choice], abs(move))


@inlined
def _bend(values: np.ndarray, node: int) -> float:
    at = np.uint64(min(max(node, 1), SOC_NODES - 2))
    return np.float32(0.5) * (values[at + ONE] + values[at - ONE]) - values[at]


@inlined
def _parabola(values: np.ndarray, node: int) -> tuple[float, float, float]:
    """The slopes below and above a node, and half the curvature."""
    before, own, after = _bend(values, node - 1), _bend(values, node), _bend(values, node + 1)
    bend = max(min(before, own, after), ZERO) + min(max(before, own, after), ZERO)
    below, above = np.uint64(max(node, 1)), np.uint64(min(node, SOC_NODES - 2))
    down, up = values[below] - values[below - ONE], values[above + ONE] - values[above]
    return down + bend, up - bend, bend


@inlined
def _rise(down: float, up: float, bend: float, move: float) -> float:
    return ((up if move > ZERO else down) + bend * move) * move


@kernel
def _read(values: np.ndarray, node: int, move: float) -> float:
    """The value so many nodes from this one, however far."""
    nearer = min(max(node + int(move), 0), SOC_NODES - 1)
    down, up, bend = _parabola(values, nearer)
    return values[nearer] + _rise(down, up, bend, move - (nearer - node))


@inlined
def _keep_cheaper(
    work: Record, regime: int, node: int, usd: float, cost_usd: float, move: float
) -> None:
    at = np.uint64(regime), np.uint64(node)
    cheaper = usd < work.least_usd[at]
    work.least_usd[at] = usd if cheaper else work.least_usd[at]
    work.costs_usd[at] = cost_usd if cheaper else work.costs_usd[at]
    work.moves[at] = move if cheaper else work.moves[at]


@kernel
def back_up(
    options: Options, place: int, changes_usd: np.ndarray, work: Record, to_go_usd: np.ndarray
) -> None:
    """Turn the cost-to-go after one of these seconds, by its regime, into that before it."""
    regimes, downs, ups, bends = to_go_usd.shape[0], work.downs, work.ups, work.bends
    for regime in range(regimes):
        later_usd = to_go_usd[regime]
        for node in range(SOC_NODES):
            downs[node], ups[node], bends[node] = _parabola(later_usd, node)
        work.least_usd[regime], work.costs_usd[regime], work.moves[regime] = math.inf, math.inf, 0.0
        for choice, reach in enumerate(options.reaches[place, regime]):
            if reach < 0.0:
                break
            costs_usd = options.costs_usd[place, regime, choice]
            moves = options.moves[place, regime, choice]
            if reach <= 1.0:  # as nearly always; this loop compiles to vector code
                for node in range(np.uint64(SOC_NODES)):
                    usd = costs_usd[node] + _rise(downs[node], ups[node], bends[node], moves[node])
                    _keep_cheaper(work, regime, node, usd, costs_usd[node], moves[node])
            else:
                for node in range(SOC_NODES):
                    usd = costs_usd[node] + _read(later_usd, node, moves[node]) - later_usd[node]
                    _keep_cheaper(work, regime, node, usd, costs_usd[node], moves[node])
        for node in range(np.uint64(SOC_NODES)):
            work.least_usd[regime, node] += later_usd[node]
    for last in range(regimes):
        before_usd = to_go_usd[last]
        before_usd[:] = math.inf
        for regime in range(regimes):
            least_usd, change_usd = work.least_usd[regime], np.float32(changes_usd[last, regime])
            for node in range(np.uint64(SOC_NODES)):
                usd = least_usd[node] + change_usd
                before_usd[node] = usd if usd < before_usd[node] else before_usd[node]


@kernel
def keep_best(work: Record, best: Options, place: int) -> None:
    """Make the choices that the latest ``back_up`` found the only ones of a second."""
    for regime in range(best.reaches.shape[1]):
        best.reaches[place, regime, 0] = 0.0
        for node in range(SOC_NODES):
            best.costs_usd[place, regime, 0, node] = work.costs_usd[regime, node]
            best.moves[place, regime, 0, node] = move = work.moves[regime, node]
            best.reaches[place, regime, 0] = max(best.reaches[place, regime, 0], abs(move))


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
    levels_a, wear_table, curves, choices, trial, _ = desk
    trial.soc, trial.temperature_k = state.soc, state.temperature_k
    supply, battery = supply_of(car, state), car.battery
    fill_fuel_curves(car, demand, supply, levels_a, curves)
    position = (state.soc - battery.soc_min) / _node_soc(car)
    node, best = int(position + 0.5), (math.inf, 0, 0)
    for regime in range(curves.size):
        if is_open(car, demand, supply, curves, regime):
            fill_choices(car, trial, supply, curves[regime], wear_table, ALL_LEVELS, choices)
            for choice in range(choices.count):
                used = choices.current_a[choice] / (battery.capacity_as * _node_soc(car))
                usd = choices.cost_usd[choice] + changes_usd[state.regime, regime]
                usd += _read(to_go_usd[regime], node, position - used - node)
                if usd < best[0]:
                    best = (usd, regime, choices.code[choice] + 0)
    step_choice(car, state, demand, levels_a, best[1], best[2], out)
