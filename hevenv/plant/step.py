"""One second of the car. Every environment, controller and score goes through ``advance``."""

import math

from hevcommon.compiling import inlined, kernel
from hevenv.plant.ageing import wear_per_s
from hevenv.plant.battery import (
    Supply,
    draw_current_a,
    heat_w,
    next_temperature_k,
    supply_at,
)
from hevenv.plant.cost import cost_usd, heat_cost_usd
from hevenv.plant.interpolation import clip
from hevenv.plant.menu import breach_w, engine_rests, menu_point
from hevenv.plant.powertrain import POWER_TOLERANCE_W, Point
from hevenv.plant.records import Record
from hevenv.plant.shortfall import shortfall_wear
from hevenv.plant.warm_up import cold_factor, engine_heat_w, next_engine_k

# Aiming this far inside the battery's limits keeps the solver's tolerance from crossing them.
MARGIN_W = 2 * POWER_TOLERANCE_W
NOTICEABLE_W = 1.0


@inlined
def supply_of(car: Record, state: Record) -> Supply:
    return supply_at(car, state.soc, state.temperature_k, state.ambient_k)


@kernel
def within_supply(supply: Supply, electric_w: float) -> float:
    return clip(electric_w, supply.low_w + MARGIN_W, supply.high_w - MARGIN_W)


@inlined
def nearest_point(
    car: Record, demand: Record, supply: Supply, engine_on: bool, electric_w: float
) -> Point:
    """The menu's point nearest a request; the engine's state changes only if it must."""
    train, low_w, high_w = car.powertrain, supply.low_w, supply.high_w
    speed, torque = demand.shaft_speed, demand.shaft_torque
    engine_on = engine_on and not engine_rests(train, demand)
    target_w = within_supply(supply, electric_w)
    point = menu_point(train, speed, torque, engine_on, target_w, low_w, high_w)
    if breach_w(point, low_w, high_w) > 0.0:
        other = menu_point(train, speed, torque, not engine_on, target_w, low_w, high_w)
        if breach_w(other, low_w, high_w) < breach_w(point, low_w, high_w):
            return other
    return point


@inlined
def advance(
    car: Record, state: Record, demand: Record, supply: Supply, point: Point, out: Record
) -> None:
    """Run a second at this point: update ``state`` and describe the second in ``out``."""
    battery = car.battery
    engine_on = car.powertrain.modes[point.mode].engine_on
    shortfall_j = breach_w(point, supply.low_w, supply.high_w)
    current_a = draw_current_a(supply, point.electric_w)

    out.engine_started = engine_on and not state.engine_on
    running_g = point.fuel_gps * cold_factor(car, state.engine_temperature_k)
    out.fuel_g = running_g + out.engine_started * car.powertrain.engine.start_fuel_g
    out.wear = wear_per_s(car, current_a, state.soc, state.temperature_k)
    out.shortfall_wear = 0.0
    if shortfall_j > 0.0:
        out.shortfall_wear = shortfall_wear(
            car, state.soc, state.temperature_k, supply, point.electric_w
        )
    priced_wear = out.wear + out.shortfall_wear
    out.cost_usd = cost_usd(
        car, state.alpha, out.fuel_g, priced_wear, shortfall_j, supply.ocv_v * current_a
    ) + heat_cost_usd(car, state.temperature_k, state.ambient_k)

    state.engine_on = engine_on
    # The supply's limits already hold the window; the clip removes rounding alone.
    state.soc = clip(state.soc - current_a / battery.capacity_as, battery.soc_min, battery.soc_max)
    state.temperature_k = next_temperature_k(
        car.thermal, state.temperature_k, state.ambient_k, heat_w(car, supply, current_a)
    )
    warm_up = car.powertrain.engine.warm_up
    if warm_up.moves:
        state.engine_temperature_k = next_engine_k(
            warm_up, state.engine_temperature_k, state.ambient_k, engine_heat_w(car, running_g)
        )

    out.engine_temperature_k = state.engine_temperature_k
    out.soc, out.temperature_k, out.current_a = state.soc, state.temperature_k, current_a
    out.battery_w = clip(point.electric_w, supply.low_w, supply.high_w) + supply.auxiliary_w
    out.speed_mps, out.wheel_w = demand.speed_mps, demand.wheel_w
    out.friction_w = 0.0
    if demand.shaft_torque < 0.0:
        out.friction_w = demand.wheel_w * (point.shaft_torque / demand.shaft_torque - 1.0)
    out.shortfall_kj = shortfall_j / 1000
    out.unmet_kj = (shortfall_j + demand.cut_w) / 1000
    out.mode, out.engine_on = point.mode, engine_on
    out.engine_rad_s, out.engine_nm = point.engine_speed, point.engine_torque
    out.machine_a_rad_s, out.machine_a_nm = point.speed_a, point.torque_a
    out.machine_b_rad_s, out.machine_b_nm = point.speed_b, point.torque_b


@kernel
def step_power(
    car: Record, state: Record, demand: Record, engine_on: bool, battery_w: float, out: Record
) -> None:
    """Ask for an engine state and a battery power. An infinite power means as much as possible."""
    supply = supply_of(car, state)
    point = nearest_point(car, demand, supply, engine_on, battery_w - supply.auxiliary_w)
    advance(car, state, demand, supply, point, out)
    missed = math.isfinite(battery_w) and abs(out.battery_w - battery_w) > NOTICEABLE_W
    out.action_adjusted = missed or out.engine_on != engine_on
