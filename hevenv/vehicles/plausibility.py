"""Settings that are possible but unlikely, and so probably a mistake."""

import math
from collections.abc import Iterator

import numpy as np

from hevenv.plant import records
from hevenv.plant.ageing import SECONDS_PER_HOUR
from hevenv.plant.battery import battery_current_a, power_limits_w, rated_source
from hevenv.plant.chassis import road_force_n
from hevenv.vehicles.machines import Engine, Machine
from hevenv.vehicles.measured_maps import LossTable
from hevenv.vehicles.pack import Battery
from hevenv.vehicles.powertrains import Parallel, Series
from hevenv.vehicles.section import J_PER_KWH, RAD_S_PER_RPM
from hevenv.vehicles.vehicle import HYBRID_REWARD, Vehicle

HIGHEST_C_RATE = 60.0  # the pulse ratings of power cells end near 50 C
# In percent.
PLAUSIBLE_PEAKS = {
    "engine": (22, 50),
    "stack": (40, 72),
    "machine": (70, 100),
    "generator": (70, 100),
}
OCV_REACH = 0.05  # of SOC, over which a level voltage is harmless
PLAUSIBLE_CELL_V = (1.0, 4.5)
PLAUSIBLE_ROAD_N_PER_KG = (0.1, 0.9)  # at 100 km/h
LEAST_GENERATOR_SHARE = 0.8  # of the engine's power
PLAUSIBLE_GEARED_KMH = (60.0, 500.0)
# Each physical coefficient of the road load, and the coast-down terms for the same force.
SAME_FORCE = {
    "rolling_coefficient": ("rolling_n", "viscous_n_per_mps"),
    "drag_area_m2": ("drag_n_per_mps2",),
}


def peak_c_rates(battery: Battery) -> dict[str, float]:
    """The C-rates of the strongest charge and discharge, by the key that sets each."""
    pack, rates = records.one(records.BATTERY), {}
    battery.fill(pack)
    source = rated_source(pack, battery.soc_start)
    limits_w = power_limits_w(pack, source, math.inf, math.inf)
    for side, limit_w in zip(("min", "max"), limits_w, strict=True):
        by_power = limit_w == pack[f"{side}_power_w"] or math.isinf(pack[f"{side}_current_a"])
        key = f"battery.{side}_{'power_w' if by_power else 'current_a'}"
        current_a = abs(battery_current_a(source, limit_w))
        rates[key] = current_a * SECONDS_PER_HOUR / battery.rated_as
    return rates


def road_load_n(vehicle: Vehicle) -> float:
    """At 100 km/h, on the level."""
    chassis = records.one(records.CHASSIS)
    vehicle.chassis.fill(chassis)
    return road_force_n(chassis, 100 / 3.6, 0.0, 0.0)


def efficiency_maps(vehicle: Vehicle) -> dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]:
    parts = {key: part for key, part in vehicle.powertrain if isinstance(part, Engine | Machine)}
    return {key: part.efficiency_map() for key, part in parts.items()}


def _peak_percents(vehicle: Vehicle) -> dict[str, float]:
    peaks = {"stack": vehicle.stack.efficiency_curve()[1].max()} if vehicle.stack else {}
    return peaks | {key: np.nanmax(each[2]) for key, each in efficiency_maps(vehicle).items()}


def summary(vehicle: Vehicle) -> list[str]:
    """A few figures that show whether a file was understood."""
    battery, force_n = vehicle.battery, road_load_n(vehicle)
    peaks = (f"{key} {peak:.1f}%" for key, peak in _peak_percents(vehicle).items())
    charge_c, discharge_c = peak_c_rates(battery).values()
    idling = []
    if engine := vehicle.engine:
        idle_gps = engine.fuel_gps(np.array(engine.speed_span[:1]), np.zeros(1)).item()
        idling = [f"Engine: {idle_gps:.2f} g/s at idle, and {engine.start_fuel_g:g} g for a start"]
    return [
        f"Road load at 100 km/h: {force_n:.0f} N, or {force_n / 36:.1f} kW",
        f"Peak efficiencies: {', '.join(peaks)}",
        *idling,
        f"Pack: {battery.nominal_v:.0f} V, "
        f"{battery.nominal_v * battery.capacity_as / J_PER_KWH:.2f} kWh",
        f"Peak C-rate: {charge_c:.1f} on charge, {discharge_c:.1f} on discharge",
    ]


def doubts(vehicle: Vehicle) -> Iterator[str]:
    """One line for each, which names the key and the fix."""
    chassis, battery = vehicle.chassis, vehicle.battery
    both = {
        key: [term for term in terms if getattr(chassis, term)]
        for key, terms in SAME_FORCE.items()
        if getattr(chassis, key) and getattr(chassis, terms[0])
    }
    if both:
        terms = ", ".join(term for each in both.values() for term in each)
        keys = " and ".join(f"chassis.{key}" for key in both)
        yield f"the road load adds {keys} to {terms}; set one of the two kinds to 0"
    elif (
        not PLAUSIBLE_ROAD_N_PER_KG[0]
        < road_load_n(vehicle) / chassis.mass_kg
        < PLAUSIBLE_ROAD_N_PER_KG[1]
    ):
        load = f"{road_load_n(vehicle):.0f} N at 100 km/h"
        yield f"{load} is an unlikely road load for {chassis.mass_kg:g} kg; check chassis's units"
    for key, peak in _peak_percents(vehicle).items():
        low, high = PLAUSIBLE_PEAKS[key.partition("_")[0]]
        if not low <= peak <= high:
            part = getattr(vehicle.powertrain, key)
            unit = getattr(getattr(part, "fuel", None) or getattr(part, "loss", None), "unit", None)
            fix = f'unit = "{unit}" looks wrong' if unit else "check its constants"
            yield f"powertrain.{key} is at best {peak:.1f}% efficient; {fix}"
    for key, part in vehicle.powertrain:
        if isinstance(part, Machine) and isinstance(part.loss, LossTable):
            for half, (lossless, count) in part.loss.lossless_halves().items():
                yield (
                    f"the {half} half of powertrain.{key}.loss has no loss at {lossless} of its "
                    f"{count} points; measure it, or give only positive torques, which are mirrored"
                )
    first, last = battery.ocv_soc[0], battery.ocv_soc[-1]
    if first > battery.soc_min + OCV_REACH or last < battery.soc_max - OCV_REACH:
        yield (
            f"the voltage curve covers SOC {first:g} to {last:g}, but the window is "
            f"{battery.soc_min:g} to {battery.soc_max:g}; extend the curve, or narrow "
            "battery.soc_min and soc_max"
        )
    if isinstance(train := vehicle.powertrain, Parallel):
        top_kmh = 3.6 * train.engine.speed_span[1] * train.wheel_radius_m / train.ratios[-1]
        if not PLAUSIBLE_GEARED_KMH[0] < top_kmh < PLAUSIBLE_GEARED_KMH[1]:
            yield (
                f"top gear reaches the engine's highest speed at {top_kmh:,.0f} km/h; check "
                "powertrain.gears, final_drive and wheel_radius_m"
            )
    if isinstance(train, Series):
        engine, generator = train.engine, train.generator
        top_rpm = min(engine.max_speed_rpm, generator.max_speed_rpm)
        most_w = min(generator.max_power_w, generator.max_torque_nm * top_rpm * RAD_S_PER_RPM)
        if most_w < LEAST_GENERATOR_SHARE * engine.max_power_w:
            yield (
                f"the generator takes only {most_w:,.0f} W of the engine's power, at "
                f"{top_rpm:,.0f} rpm; raise its max_torque_nm or max_power_w"
            )
    if vehicle.goal.sustains_charge and not vehicle.goal.end_weight_factor:
        yield (
            "the car must sustain its charge, but nothing in its reward holds the end SOC; set "
            f"goal.end_weight_factor to about {HYBRID_REWARD['end_weight_factor']}"
        )
    cell_v = battery.nominal_v / battery.cells_in_series
    if not PLAUSIBLE_CELL_V[0] < cell_v < PLAUSIBLE_CELL_V[1]:
        yield f"each cell has {cell_v:.1f} V; check battery.cells_in_series and the voltage table"
    for key, c_rate in peak_c_rates(vehicle.battery).items():
        if c_rate > HIGHEST_C_RATE:
            yield (
                f"{key} lets the cells reach {c_rate:.0f} C, where the ageing models mean nothing; "
                "bring it nearer 0, or raise battery.cell_ah"
            )
