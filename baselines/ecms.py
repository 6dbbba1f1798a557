"""Equivalent consumption minimisation: each second, the cheapest point at a price on charge.

The price is an equivalence factor: joules of fuel for a joule of stored energy. Wear is priced
at the task's α.
"""

from collections.abc import Mapping

import numpy as np

from baselines.controller import PRESENT, WHOLE_ROUTE, Controller
from baselines.kernels.feedback import ECMS_LAW, drive_ecms
from baselines.loops import drive_loop
from cycles import InputError
from cycles.errors import non_negative
from hevenv import Task, Trace, Vehicle
from hevenv.kernels.ageing import wear_per_s
from hevenv.vehicles.assembly import assemble, rated_currents_a
from hevenv.vehicles.section import FUEL_J_PER_G

# Of a start's fuel; near what a-ecms's tuning finds on the validation drives at every α.
HYSTERESIS = {"start_share": 0.21, "stop_share": 0.07}
SHOTS = 20
FACTOR_SPAN = (-10.0, 30.0)
SCANNED_FACTORS = np.linspace(0.0, 4.0, 11)
# The constants of the multi-objective law.
MO_FACTOR, MO_FUEL_SCALE_GPS = 2.7, 5.3


def drive_law(task: Task, law: Mapping[str, float]) -> Trace:
    """Drive with some of the fields of ``ECMS_LAW`` set, and the rest at zero."""
    usd_per_j = task.vehicle.prices.fuel_usd_per_g / FUEL_J_PER_G
    return drive_loop(task, drive_ecms, ECMS_LAW, {"usd_per_j": usd_per_j, **law})


class Ecms(Controller):
    """One factor for the whole drive, found by shooting."""

    name, knowledge, action = "ecms", WHOLE_ROUTE, "costate"

    def drive(self, task: Task) -> Trace:
        tried: dict[float, Trace] = {}

        def shoot(factor: float) -> Trace:
            if factor not in tried:
                tried[factor] = drive_law(task, {"factor": factor, **HYSTERESIS})
            return tried[factor]

        if task.vehicle.goal.sustains_charge:
            low, high = FACTOR_SPAN
            for _ in range(SHOTS):
                middle = (low + high) / 2
                low, high = (
                    (middle, high) if shoot(middle).soc_end < task.soc_start else (low, middle)
                )
            best = min(tried, key=lambda factor: abs(tried[factor].soc_end - task.soc_start))
        else:  # the end is free, so the cheapest factor wins: scan, and narrow in
            factors = SCANNED_FACTORS
            for _ in range(4):
                best = min(factors.tolist(), key=lambda factor: shoot(factor).total("cost_usd"))
                factors = best + (factors - factors.mean()) / 5
        details = {"equivalence_factor": best}
        return Trace(task, tried[best].steps, sum(each.solve_s for each in tried.values()), details)


class MultiObjectiveEcms(Controller):
    """Ma et al. 2017: fuel and wear, each normalised, with a factor that adapts to SOC."""

    name, knowledge, action = "mo-ecms", PRESENT, "costate"

    def __init__(self, reference_soc: float | None = None) -> None:
        self._reference_soc = reference_soc and non_negative("reference_soc", reference_soc)

    def drive(self, task: Task) -> Trace:
        given = self._reference_soc
        reference_soc = task.vehicle.battery.soc_start if given is None else given
        law = {"factor": MO_FACTOR, "per_soc": MO_FACTOR, "reference_soc": reference_soc}
        return drive_law(task, law | HYSTERESIS)


def alpha_for_weight(vehicle: Vehicle, weight: float) -> float:
    """The α that equals the weight of Ma et al., which runs from 0 (fuel only) towards 1.

    Wear is normalised by its rate at the strongest charge into a full battery.
    """
    if non_negative("weight", weight) >= 1:
        raise InputError(f"weight must be from 0 to below 1, not {weight:g}")
    car, prices = assemble(vehicle)[0], vehicle.prices
    charge_a = rated_currents_a(car["battery"])[1, 0]
    worst_wear = wear_per_s(car, charge_a, vehicle.battery.soc_max, vehicle.thermal.ambient_k)
    fuel_usd = MO_FUEL_SCALE_GPS * prices.fuel_usd_per_g
    return weight / (1 - weight) * fuel_usd / (prices.battery_usd * worst_wear)
