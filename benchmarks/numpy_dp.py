"""A plain vectorised NumPy DP to compare with: backward, interpolating, for one end SOC.

It takes the same curves, current levels and equations as ours. Only the search differs.
"""

import numpy as np

from hevenv import Task
from hevenv.plant.ageing import wear_per_s
from hevenv.plant.battery import supply_at
from hevenv.plant.cost import cost_usd
from hevenv.plant.fuel_curves import FUEL_CURVE, fill_fuel_curves
from hevenv.vehicles.assembly import current_levels_a

WALL_USD_PER_SOC = 1.5  # five times the worth of charge; an infinite one would leak inwards


def least_cost_usd(task: Task, soc_steps: int) -> float:
    """For a hybrid with no heat and no wear by SOC, on a drive that it can follow."""
    car, battery, kelvin = task.car, task.vehicle.battery, task.vehicle.thermal.ambient_k
    socs = np.linspace(battery.soc_min, battery.soc_max, soc_steps + 1)
    supplies = np.array([supply_at(car, soc, kelvin, kelvin) for soc in socs])
    volts, ohms, auxiliary_w, low_w, high_w = supplies.T[..., np.newaxis]
    levels_a = current_levels_a(car)
    wear = np.array([wear_per_s(car, level_a, task.soc_start, kelvin) for level_a in levels_a])
    level_w = (volts - ohms * levels_a) * levels_a - auxiliary_w
    gram_usd, wear_usd = (
        cost_usd(car, task.alpha, *unit, 0.0, 0.0) for unit in ((1.0, (0.0,)), (0.0, (1.0,)))
    )
    start_usd = gram_usd * car["powertrain"]["engine"]["start_fuel_g"]
    to_go = np.tile(WALL_USD_PER_SOC * np.maximum(task.soc_start - socs, 0), (2, 1))
    curves, typical = np.zeros(2, FUEL_CURVE), supply_at(car, task.soc_start, kelvin, kelvin)
    for demand in task.demand[::-1]:
        fill_fuel_curves(car, demand, typical, levels_a, curves)
        best = np.full((2, socs.size), np.inf)
        for engine, curve in enumerate(curves):
            nodes_w, fuel_g = (
                curve["electric_w"][: curve["count"]],
                curve["fuel_gps"][: curve["count"]],
            )
            tried_w = level_w if nodes_w.size > 1 else level_w[:, :1]
            electric_w = np.clip(np.clip(tried_w, low_w, high_w), nodes_w[0], nodes_w[-1])
            current_a = (
                volts - np.sqrt(np.maximum(volts**2 - 4 * ohms * (electric_w + auxiliary_w), 0))
            ) / (2 * ohms)
            usd = gram_usd * np.interp(electric_w, nodes_w, fuel_g) + wear_usd * np.interp(
                current_a, levels_a, wear
            )
            usd += np.interp(
                socs[:, np.newaxis] - current_a / battery.capacity_as, socs, to_go[engine]
            )
            best[engine] = np.where(electric_w <= high_w, usd, 1e3).min(axis=1)
        to_go = np.array([np.minimum(best[0], best[1] + start_usd), best.min(axis=0)])
    return float(np.interp(task.soc_start, socs, to_go[0]))
