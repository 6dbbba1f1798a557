"""``mo-ecms``: the multi-objective ECMS of Ma et al. 2017.

Its factor is 2.7 (1 + reference SOC − SOC). The paper minimises (1 − w) fuel / F + w wear / W in
each second, with F and W as scales of fuel and wear. That is our cost at α = w / (1 − w) · F / W,
with F and W in dollars.
"""

from baselines.causal import CausalReference, Decider, Trip
from baselines.ecms.law import HYSTERESIS, law_decider
from baselines.knowledge import PRESENT
from hevcommon.errors import InputError, non_negative
from hevenv import Vehicle
from hevenv.plant.ageing import wear_per_s
from hevenv.vehicles.assembly import assemble, rated_currents_a

MO_FACTOR, MO_FUEL_SCALE_GPS = 2.7, 5.3  # the factor at the reference SOC, and F


class MultiObjectiveEcms(CausalReference):
    """Ma et al. 2017: fuel and wear, each normalised, with a factor that adapts to SOC."""

    name, knowledge, action = "mo-ecms", PRESENT, "costate"

    def __init__(self, reference_soc: float | None = None) -> None:
        self._reference_soc = reference_soc and non_negative("reference_soc", reference_soc)

    def decider(self, trip: Trip) -> Decider:
        given = self._reference_soc
        reference_soc = trip.task.vehicle.battery.soc_start if given is None else given
        law = {"factor": MO_FACTOR, "per_soc": MO_FACTOR, "reference_soc": reference_soc}
        return law_decider(trip, law | HYSTERESIS)


def alpha_for_weight(vehicle: Vehicle, weight: float) -> float:
    """The α that equals the weight of Ma et al., which runs from 0 (fuel only) towards 1.

    Wear is normalised by its rate at the strongest charge into a full battery.
    """
    if non_negative("weight", weight) >= 1:
        raise InputError(f"weight must be from 0 to below 1, not {weight:g}")
    car, prices = assemble(vehicle)[0], vehicle.prices
    if vehicle.stack or not prices.battery_usd:
        raise InputError(
            f"weight trades petrol against a priced battery, so it means nothing for "
            f"{vehicle.name}; give alpha"
        )
    charge_a = rated_currents_a(car["battery"])[1, 0]
    worst_wear = wear_per_s(car, charge_a, vehicle.battery.soc_max, vehicle.thermal.ambient_k)
    fuel_usd = MO_FUEL_SCALE_GPS * prices.fuel_usd_per_g
    return weight / (1 - weight) * fuel_usd / (prices.battery_usd * worst_wear)
