"""Costs-to-go on an even grid of SOC, and driving by one second's lookahead on them."""

import math
from typing import NamedTuple

import numpy as np

from baselines.planning.choices import ALL_LEVELS, CHOICES, fill_choices
from baselines.planning.current_levels import levels_and_wear
from baselines.planning.soc_grid import SOC_NODES, fill_parabolas, node_soc, read_to_go, rise
from baselines.planning.stack_lookahead import (
    STACK_LEVELS,
    best_stack_w,
    fill_stack_options,
    planned_levels_w,
)
from baselines.planning.unmasked import unmasked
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
from hevenv.plant.stack import step_stack
from hevenv.plant.step import supply_of
from hevenv.regimes import regime_count

BY_NODE, BY_REGIME = (
    (np.float32, SOC_NODES),
    (np.float32, (max(MAX_REGIMES, STACK_LEVELS), SOC_NODES)),
)
# A cost-to-go's parabolas; and each regime's least total, with the cost and the move that gave it.
WORK = record(
    downs=BY_NODE,
    ups=BY_NODE,
    bends=BY_NODE,
    least_usd=BY_REGIME,
    costs_usd=BY_REGIME,
    moves=BY_REGIME,
    levels_w=(float, STACK_LEVELS),  # on a car with a stack
    steps=(np.float32, SOC_NODES + 1),  # the odd sizes come last, so that the others stay aligned
    raw_bends=(np.float32, SOC_NODES + 2),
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
    if engine := task.vehicle.engine:
        state["engine_temperature_k"] = engine.warm_k
    return state


def new_desk(task: Task) -> Desk:
    curves, work = np.zeros(regime_count(task.vehicle), FUEL_CURVE), one(WORK)
    if task.vehicle.stack:
        work["levels_w"] = planned_levels_w(task.vehicle)
    return Desk(*levels_and_wear(task.vehicle), curves, one(CHOICES), warm_start(task), work)


def planned_regimes(desk: Desk) -> int:
    return STACK_LEVELS if desk.work["levels_w"].any() else desk.curves.size


class Options(NamedTuple):
    """The choices of several seconds: by second, regime, choice and the node that it starts at."""

    costs_usd: np.ndarray
    moves: np.ndarray  # in nodes
    reaches: np.ndarray  # the longest of a choice's moves; -1 if it is open at no node


def new_options(desk: Desk, count: int, choices: int | None = None) -> Options:
    most = 1 if desk.work["levels_w"].any() else desk.levels_a.size + MOST_EXTRAS
    shape = (count, planned_regimes(desk), choices or most)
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


@kernel
def fill_options(
    car: Record, state: Record, demand: Record, desk: Desk, options: Options, place: int
) -> None:
    """One second's choices from every node, at the temperature of ``state``."""
    levels_a, wear_table, curves, choices, trial, work = desk
    costs_usd, moves, reaches = (
        options.costs_usd[place],
        options.moves[place],
        options.reaches[place],
    )
    battery = car.battery
    trial.temperature_k = state.temperature_k
    if car.powertrain.has_stack:
        fill_stack_options(car, trial, demand, work.levels_w, (costs_usd, moves, reaches))
        return
    fill_typical_curves(car, demand, state.temperature_k, state.ambient_k, levels_a, curves)
    costs_usd[:], moves[:], reaches[:] = math.inf, 0.0, -1.0
    nodes_per_a = 1.0 / (node_soc(car) * battery.capacity_as)
    for node in range(SOC_NODES):
        trial.soc = battery.soc_min + node * node_soc(car)
        supply = supply_of(car, trial)
        for regime in range(curves.size):
            if is_open(car, demand, supply, curves, regime):
                fill_choices(car, trial, supply, curves[regime], wear_table, ALL_LEVELS, choices)
                for choice in range(choices.count):
                    costs_usd[regime, choice, node] = choices.cost_usd[choice]
                    moves[regime, choice, node] = move = -choices.current_a[choice] * nodes_per_a
                    reaches[regime, choice] = max(reaches[regime, choice], abs(move))


@inlined
def _keep_cheaper(
    work: Record, regime: int, node: int, usd: float, cost_usd: float, move: float
) -> None:
    at = np.uint64(regime), np.uint64(node)
    # All are read first, or the caller's loop would branch and not compile to vector code.
    least_usd, its_cost_usd, its_move = work.least_usd[at], work.costs_usd[at], work.moves[at]
    work.least_usd[at] = unmasked(min(least_usd, usd))
    work.costs_usd[at] = unmasked(cost_usd if usd < least_usd else its_cost_usd)
    work.moves[at] = unmasked(move if usd < least_usd else its_move)


@inlined
def _lower_to(usd: np.ndarray, other_usd: np.ndarray, change_usd: float) -> None:
    for node in range(np.uint64(SOC_NODES)):
        usd[node] = unmasked(min(usd[node], other_usd[node] + np.float32(change_usd)))


@inlined
def _change_regimes(changes_usd: np.ndarray, work: Record, to_go_usd: np.ndarray) -> None:
    """The least over the next regime. A stack's are in order, so a sweep up and one down do."""
    regimes, levels_w = to_go_usd.shape[0], work.levels_w
    to_go_usd[:] = math.inf
    if regimes == changes_usd.shape[0]:
        for last in range(regimes):
            for regime in range(regimes):
                _lower_to(to_go_usd[last], work.least_usd[regime], changes_usd[last, regime])
        return
    for level in range(regimes):
        below = max(level - 1, 0)
        _lower_to(to_go_usd[level], work.least_usd[level], 0.0)
        step_usd = changes_usd[0, 0] * (levels_w[level] - levels_w[below])
        _lower_to(to_go_usd[level], to_go_usd[below], step_usd)
    for level in range(regimes - 2, -1, -1):
        step_usd = changes_usd[0, 0] * (levels_w[level + 1] - levels_w[level])
        _lower_to(to_go_usd[level], to_go_usd[level + 1], step_usd)


@kernel
def back_up(
    options: Options, place: int, changes_usd: np.ndarray, work: Record, to_go_usd: np.ndarray
) -> None:
    """Turn the cost-to-go after one of these seconds, by its regime, into that before it."""
    regimes, downs, ups, bends = to_go_usd.shape[0], work.downs, work.ups, work.bends
    for regime in range(regimes):
        later_usd = to_go_usd[regime]
        fill_parabolas(later_usd, work)
        work.least_usd[regime], work.costs_usd[regime], work.moves[regime] = math.inf, math.inf, 0.0
        for choice, reach in enumerate(options.reaches[place, regime]):
            if reach < 0.0:
                break
            costs_usd = options.costs_usd[place, regime, choice]
            moves = options.moves[place, regime, choice]
            if reach <= 1.0:  # as nearly always; this loop compiles to vector code
                for node in range(np.uint64(SOC_NODES)):
                    usd = costs_usd[node] + rise(downs[node], ups[node], bends[node], moves[node])
                    _keep_cheaper(work, regime, node, usd, costs_usd[node], moves[node])
            else:
                for node in range(SOC_NODES):
                    usd = (
                        costs_usd[node] + read_to_go(later_usd, node, moves[node]) - later_usd[node]
                    )
                    _keep_cheaper(work, regime, node, usd, costs_usd[node], moves[node])
        for node in range(np.uint64(SOC_NODES)):
            work.least_usd[regime, node] += later_usd[node]
    _change_regimes(changes_usd, work, to_go_usd)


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
    levels_a, wear_table, curves, choices, trial, work = desk
    if car.powertrain.has_stack:
        step_stack(
            car, state, demand, best_stack_w(car, state, demand, work.levels_w, to_go_usd), out
        )
        return
    trial.soc, trial.temperature_k = state.soc, state.temperature_k
    supply, battery = supply_of(car, state), car.battery
    fill_fuel_curves(car, demand, supply, levels_a, curves)
    position = (state.soc - battery.soc_min) / node_soc(car)
    node, best = int(position + 0.5), (math.inf, 0, 0)
    for regime in range(curves.size):
        if is_open(car, demand, supply, curves, regime):
            fill_choices(car, trial, supply, curves[regime], wear_table, ALL_LEVELS, choices)
            for choice in range(choices.count):
                used = choices.current_a[choice] / (battery.capacity_as * node_soc(car))
                usd = choices.cost_usd[choice] + changes_usd[state.regime, regime]
                usd += read_to_go(to_go_usd[regime], node, position - used - node)
                if usd < best[0]:
                    best = (usd, regime, choices.code[choice] + 0)
    step_choice(car, state, demand, levels_a, best[1], best[2], out)
