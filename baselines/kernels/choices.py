"""One second as solvers see it: a menu for each engine state, and the choices that it leaves."""

import math

import numpy as np

from hevenv.kernels.ageing import wear_cell, wear_per_s
from hevenv.kernels.battery import Supply, terminal_power_w
from hevenv.kernels.jit import kernel
from hevenv.kernels.menu import engine_rests, menu_point, mode_point
from hevenv.kernels.plant import MARGIN_W, cost_usd, draw_current_a
from hevenv.kernels.powertrain import Point
from hevenv.kernels.records import MAX_MODES, Record, record
from hevenv.kernels.tables import blend

MOST_LEVELS = 1024
UNLIMITED_W = 1e9
DISTINCT_W = 1.0
# Least fuel against the machines' electric power, as a line through ``size`` rising nodes.
# Where one mode runs out of strength and another takes over, the line jumps: that is a corner.
MENU = record(
    size=int,
    electric_w=(float, MOST_LEVELS),
    fuel_gps=(float, MOST_LEVELS),
    slope=(float, MOST_LEVELS),
    corner_w=(float, MAX_MODES),
    corner_fuel_gps=(float, MAX_MODES),
)
# A choice's code is the current level that it asks for, or CORNER_CODE plus a mode.
CHOICES = record(
    size=int,
    code=(np.int32, MOST_LEVELS),
    current_a=(float, MOST_LEVELS),
    cost_usd=(float, MOST_LEVELS),
)
CORNER_CODE = MOST_LEVELS - MAX_MODES


@kernel
def _add_node(menu: Record, electric_w: float, fuel_gps: float) -> None:
    node = menu.size
    if node > 0:
        step_w = electric_w - menu.electric_w[node - 1]
        if step_w < DISTINCT_W:
            return
        menu.slope[node - 1] = (fuel_gps - menu.fuel_gps[node - 1]) / step_w
    menu.electric_w[node], menu.fuel_gps[node], menu.slope[node] = electric_w, fuel_gps, 0.0
    menu.size += 1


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
def _add_nodes_up_to(car: Record, demand: Record, menu: Record, target_w: float) -> None:
    """Add a node at the target, after one on each side of any corner on the way."""
    while True:
        next_w, reached_w = target_w, menu.electric_w[menu.size - 1]
        for at_w in menu.corner_w:
            if reached_w + DISTINCT_W < at_w < next_w:
                next_w = at_w
        for node_w in (next_w - 2 * DISTINCT_W, next_w):
            if node_w == next_w or next_w < target_w:
                point = _offer(car, demand, True, node_w)
                _add_node(menu, point.electric_w, point.fuel_gps)
        if next_w == target_w or menu.electric_w[menu.size - 1] == reached_w:
            return


@kernel
def fill_menus(
    car: Record, demand: Record, supply: Supply, levels_a: np.ndarray, menus: np.ndarray
) -> None:
    """Both engine states' menus, with a node at each current level of this supply."""
    train = car.powertrain
    for engine in range(2):
        menu, engine_on = menus[engine], engine == 1
        menu.size, menu.corner_w[:] = 0, math.inf
        first, last = (
            _offer(car, demand, engine_on, -math.inf),
            _offer(car, demand, engine_on, math.inf),
        )
        if first.electric_w == math.inf:
            continue
        _add_node(menu, first.electric_w, first.fuel_gps)
        if engine_on:  # with it off there is no fuel, and the two ends say it all
            for mode in range(train.mode_count):
                if train.modes[mode].engine_on and mode != first.mode:
                    at_w = corner_w(car, demand, mode)
                    if at_w < last.electric_w:
                        menu.corner_w[mode] = at_w
                        menu.corner_fuel_gps[mode] = _offer(car, demand, True, at_w).fuel_gps
            for level_a in levels_a:
                target_w = terminal_power_w(car.battery, supply.ocv_v, level_a) - supply.auxiliary_w
                if first.electric_w < target_w < last.electric_w - DISTINCT_W:
                    _add_nodes_up_to(car, demand, menu, target_w)
        _add_node(menu, last.electric_w, last.fuel_gps)


@kernel
def least_breach_w(menu: Record, supply: Supply) -> float:
    if menu.size == 0:
        return math.inf
    return max(
        menu.electric_w[0] - supply.high_w, supply.low_w - menu.electric_w[menu.size - 1], 0.0
    )


@kernel
def engine_state_allowed(
    car: Record, demand: Record, supply: Supply, menus: np.ndarray, engine: int
) -> bool:
    """Whether the plant would keep this engine state, or overrule it."""
    own_w, other_w = (
        least_breach_w(menus[engine], supply),
        least_breach_w(menus[1 - engine], supply),
    )
    if engine == 1 and engine_rests(car.powertrain, demand):
        return own_w < other_w
    return own_w <= other_w


@kernel
def fill_choices(
    car: Record,
    state: Record,
    supply: Supply,
    menu: Record,
    levels_a: np.ndarray,
    wear_table: np.ndarray,
    choices: Record,
) -> None:
    """The currents open to this state on a menu, and their costs without any engine start."""
    low_a = draw_current_a(car, supply, menu.electric_w[0])
    high_a = (
        low_a if menu.size == 1 else draw_current_a(car, supply, menu.electric_w[menu.size - 1])
    )
    first = last = max(int(np.searchsorted(levels_a, low_a, "right")) - 1, 0)
    if high_a > low_a:
        last = min(int(np.searchsorted(levels_a, high_a)), levels_a.size - 1)
    shortfall_j = least_breach_w(menu, supply)
    row, row_share, column, column_share = wear_cell(car, state.soc, state.temperature_k)
    cool, warm = wear_table[row], wear_table[row + 1]
    node, size = 0, np.uint64(0)
    for level in range(np.uint64(first), np.uint64(last + 1)):  # unsigned: no wrap-around checks
        if not first < level < last:
            current_a = low_a if level == first else high_a
            wear = wear_per_s(car, current_a, state.soc, state.temperature_k)
        else:
            current_a = levels_a[level]
            wear = blend(
                blend(cool[column, level], cool[column + 1, level], column_share),
                blend(warm[column, level], warm[column + 1, level], column_share),
                row_share,
            )
        electric_w = terminal_power_w(car.battery, supply.ocv_v, current_a) - supply.auxiliary_w
        while node + 1 < menu.size and menu.electric_w[np.uint64(node + 1)] <= electric_w:
            node += 1
        at = np.uint64(node)
        fuel_g = menu.fuel_gps[at] + menu.slope[at] * max(electric_w - menu.electric_w[at], 0.0)
        choices.code[size], choices.current_a[size] = level, current_a
        choices.cost_usd[size] = cost_usd(
            car, state.alpha, fuel_g, wear, shortfall_j, supply.ocv_v * current_a
        )
        size += np.uint64(1)
    for mode in range(MAX_MODES):
        if supply.low_w < menu.corner_w[mode] < supply.high_w:
            current_a = draw_current_a(car, supply, menu.corner_w[mode])
            wear = wear_per_s(car, current_a, state.soc, state.temperature_k)
            choices.code[size], choices.current_a[size] = CORNER_CODE + mode, current_a
            choices.cost_usd[size] = cost_usd(
                car, state.alpha, menu.corner_fuel_gps[mode], wear, 0.0, supply.ocv_v * current_a
            )
            size += np.uint64(1)
    choices.size = size
