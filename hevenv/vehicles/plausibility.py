"""Settings that are possible but unlikely, and so probably a mistake."""

import math
from collections.abc import Iterator

from hevenv.plant import records
from hevenv.plant.ageing import SECONDS_PER_HOUR
from hevenv.plant.battery import battery_current_a, power_limits_w, rated_source
from hevenv.vehicles.pack import Battery
from hevenv.vehicles.vehicle import Vehicle

HIGHEST_C_RATE = 60.0  # the pulse ratings of power cells end near 50 C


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


def doubts(vehicle: Vehicle) -> Iterator[str]:
    """One line for each, which names the key and the fix."""
    for key, c_rate in peak_c_rates(vehicle.battery).items():
        if c_rate > HIGHEST_C_RATE:
            yield (
                f"{key} lets the cells reach {c_rate:.0f} C, where the ageing models mean nothing; "
                "bring it nearer 0, or raise battery.cell_ah"
            )
