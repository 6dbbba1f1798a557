"""Control by a price on charge: the plant picks the point that is cheapest at that price."""

import math

import numpy as np

from hevenv.kernels.ageing import wear_cell, wear_per_s
from hevenv.kernels.battery import Supply, terminal_power_w
from hevenv.kernels.jit import kernel
from hevenv.kernels.menu import breach_w, engine_rests, menu_cell, mode_point, read_menu
from hevenv.kernels.plant import advance, cost_usd, draw_current_a, supply_of, within_supply
from hevenv.kernels.powertrain import no_point
from hevenv.kernels.records import Record
from hevenv.kernels.tables import read_layer

COARSE_STRIDE = 8


@kernel
def _cheapest_power_w(
    car: Record,
    state: Record,
    demand: Record,
    supply: Supply,
    index: int,
    lowest_w: float,
    usd_per_as: float,
) -> float:
    """Scan a mode's fuel table over the current levels, then halve the stride round the best."""
    train, levels = car.powertrain, car.levels
    mode = train.modes[index]
    place = menu_cell(train, demand.shaft_speed, demand.shaft_torque)
    condition = wear_cell(car, state.soc, state.temperature_k)
    shaft_w = demand.shaft_speed * demand.shaft_torque
    low_a = draw_current_a(car, supply, lowest_w)
    high_a = draw_current_a(car, supply, math.inf)
    currents_a = levels.current_a[: levels.count]
    # The levels just outside the feasible currents stand for their two ends.
    first = max(int(np.searchsorted(currents_a, low_a)) - 1, 0)
    last = min(int(np.searchsorted(currents_a, high_a)), levels.count - 1)
    # Unless it is paid for, more current than the demand can use only costs more.
    if usd_per_as >= 0.0:
        most_a = draw_current_a(car, supply, max(shaft_w, 0.0) - train.menu_power.low)
        last = min(last, max(int(np.searchsorted(currents_a, most_a)), levels.zero, first))

    best, best_usd, best_w = first, math.inf, lowest_w
    level, stride, scanning, beside = first, COARSE_STRIDE, True, 0
    while True:
        current_a = min(max(currents_a[np.uint64(level)], low_a), high_a)
        if first < level < last:
            wear = read_layer(levels.wear, condition, level)
        else:
            wear = wear_per_s(car, current_a, state.soc, state.temperature_k)
        electric_w = terminal_power_w(car.battery, supply.ocv_v, current_a) - supply.auxiliary_w
        fuel_g = 0.0
        if mode.engine_on:
            fuel_g = read_menu(train, mode.least_fuel_gps, place, shaft_w - electric_w)
        usd = cost_usd(car, state.alpha, fuel_g, wear, 0.0, supply.ocv_v * current_a)
        usd += usd_per_as * current_a
        if usd < best_usd:
            best, best_usd, best_w = level, usd, electric_w
        scanning = scanning and level < last
        if scanning:  # the steps line up with zero current, where wear has its kink
            level = min(level + COARSE_STRIDE - (level - levels.zero) % COARSE_STRIDE, last)
        elif beside > 0:
            level, beside = min(beside, last), 0
        elif stride > 1:
            stride //= 2
            level, beside = max(best - stride, first), best + stride
        else:
            return best_w


@kernel
def step_costate(
    car: Record, state: Record, demand: Record, usd_per_as: float, running_bonus: float, out: Record
) -> None:
    """Minimise this second's cost plus the price of the charge that it uses.

    ``running_bonus`` is the worth of having the engine on afterwards, in engine starts. At 0 a
    start must pay for itself within the second; at 1 a stop must.
    """
    train, supply = car.powertrain, supply_of(car, state)
    speed, torque = demand.shaft_speed, demand.shaft_torque
    running_g = train.engine.start_fuel_g * ((not state.engine_on) - running_bonus)
    best, best_rank = no_point(), (math.inf, math.inf)
    for index in range(train.mode_count):
        engine_on = train.modes[index].engine_on
        if engine_on and best_rank[0] == 0.0 and engine_rests(train, demand):
            break
        point = mode_point(train, index, speed, torque, -math.inf)
        if point.electric_w < supply.high_w and (engine_on or torque < 0.0):
            target_w = _cheapest_power_w(
                car, state, demand, supply, index, point.electric_w, usd_per_as
            )
            point = mode_point(train, index, speed, torque, within_supply(supply, target_w))
        current_a = draw_current_a(car, supply, point.electric_w)
        wear = wear_per_s(car, current_a, state.soc, state.temperature_k)
        fuel_g = point.fuel_gps + engine_on * running_g
        usd = cost_usd(car, state.alpha, fuel_g, wear, 0.0, supply.ocv_v * current_a)
        rank = (breach_w(point, supply.low_w, supply.high_w), usd + usd_per_as * current_a)
        if rank < best_rank:
            best, best_rank = point, rank
    advance(car, state, demand, supply, best, out)
    out.action_adjusted = False  # every price has a cheapest feasible point
