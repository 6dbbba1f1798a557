"""One second's menu as a fuel curve for each engine state: least fuel against electric power."""

import math

import numpy as np

from hevcommon.compiling import inlined, kernel
from hevenv.plant.battery import Supply, machines_power_w
from hevenv.plant.menu import engine_rests, menu_point, mode_point
from hevenv.plant.powertrain import Point
from hevenv.plant.records import MAX_MODES, Record, record
from hevenv.plant.step import MARGIN_W

MOST_LEVELS = 1024
UNLIMITED_W = 1e9
DISTINCT_W = 1.0
COLUMN = (float, MOST_LEVELS)
# A line through ``size`` rising nodes. Where one mode runs out of strength and another takes
# over, the line jumps: that is a corner.
FUEL_CURVE = record(
    size=int,
    electric_w=COLUMN,
    fuel_gps=COLUMN,
    slope=COLUMN,
    corner_w=(float, MAX_MODES),
    corner_fuel_gps=(float, MAX_MODES),
    # The current levels, each with a copy of the piece of the line on which it last fell.
    levels=record(
        count=int, current_a=COLUMN, from_w=COLUMN, to_w=COLUMN, fuel_gps=COLUMN, slope=COLUMN
    ),
)


@kernel
def _add_node(curve: Record, electric_w: float, fuel_gps: float) -> None:
    node = curve.size
    if node > 0:
        step_w = electric_w - curve.electric_w[node - 1]
        if step_w < DISTINCT_W:
            return
        curve.slope[node - 1] = (fuel_gps - curve.fuel_gps[node - 1]) / step_w
    curve.electric_w[node], curve.fuel_gps[node], curve.slope[node] = electric_w, fuel_gps, 0.0
    curve.size += 1


@kernel
def _offer(car: Record, demand: Record, engine_on: bool, target_w: float) -> Point:
    speed, torque = demand.shaft_speed, demand.shaft_torque
    return menu_point(car.powertrain, speed, torque, engine_on, target_w, -UNLIMITED_W, UNLIMITED_W)


@kernel
def corner_w(car: Record, demand: Record, mode: int) -> float:
    """An electric power that this mode can just reach."""
    speed, torque = demand.shaft_speed, demand.shaft_torque
    return mode_point(car.powertrain, mode, speed, torque, -math.inf).electric_w + MARGIN_W


@kernel
def _add_nodes_up_to(car: Record, demand: Record, curve: Record, target_w: float) -> None:
    """Add a node at the target, after one on each side of any corner on the way."""
    while True:
        next_w, reached_w = target_w, curve.electric_w[curve.size - 1]
        for at_w in curve.corner_w:
            if reached_w + DISTINCT_W < at_w < next_w:
                next_w = at_w
        for node_w in (next_w - 2 * DISTINCT_W, next_w):
            if node_w == next_w or next_w < target_w:
                point = _offer(car, demand, True, node_w)
                _add_node(curve, point.electric_w, point.fuel_gps)
        if next_w == target_w or curve.electric_w[curve.size - 1] == reached_w:
            return


@kernel
def fill_fuel_curves(
    car: Record, demand: Record, supply: Supply, levels_a: np.ndarray, curves: np.ndarray
) -> None:
    """Both engine states' curves, with a node at each current level of this supply."""
    train = car.powertrain
    for engine in range(2):
        curve, engine_on = curves[engine], engine == 1
        curve.size, curve.corner_w[:] = 0, math.inf
        curve.levels.count = levels_a.size
        for level, level_a in enumerate(levels_a):
            curve.levels.current_a[level], curve.levels.to_w[level] = level_a, -math.inf
        first = _offer(car, demand, engine_on, -math.inf)
        last = _offer(car, demand, engine_on, math.inf)
        if first.electric_w == math.inf:
            continue
        _add_node(curve, first.electric_w, first.fuel_gps)
        if engine_on:  # with it off there is no fuel, and the two ends say it all
            for mode in range(train.mode_count):
                if train.modes[mode].engine_on and mode != first.mode:
                    at_w = corner_w(car, demand, mode)
                    if at_w < last.electric_w:
                        curve.corner_w[mode] = at_w
                        curve.corner_fuel_gps[mode] = _offer(car, demand, True, at_w).fuel_gps
            for level_a in levels_a:
                target_w = machines_power_w(car, supply, level_a)
                if first.electric_w < target_w < last.electric_w - DISTINCT_W:
                    _add_nodes_up_to(car, demand, curve, target_w)
        _add_node(curve, last.electric_w, last.fuel_gps)


@inlined
def least_breach_w(curve: Record, supply: Supply) -> float:
    if curve.size == 0:
        return math.inf
    return max(
        curve.electric_w[0] - supply.high_w, supply.low_w - curve.electric_w[curve.size - 1], 0.0
    )


@inlined
def engine_state_allowed(
    car: Record, demand: Record, supply: Supply, curves: np.ndarray, engine: int
) -> bool:
    """Whether the plant would keep this engine state, or overrule it."""
    own_w = least_breach_w(curves[engine], supply)
    other_w = least_breach_w(curves[1 - engine], supply)
    if engine == 1 and engine_rests(car.powertrain, demand):
        return own_w < other_w
    return own_w <= other_w
