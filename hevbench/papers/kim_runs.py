"""The experiments of Kim et al. 2020, in the paper's terms."""

from typing import Any, NamedTuple

import numpy as np

from baselines import reference_controller
from baselines.scoring.score import operating_statistics
from hevenv import Task, Trace, Vehicle, load_vehicle
from hevenv.regimes import running_fuel_g
from hevenv.vehicles.ageing_models import Arrhenius
from hevenv.vehicles.section import FUEL_J_PER_G, J_PER_KWH

DEFAULT_WEIGHT, DEFAULT_AMBIENT_K = 0.6, 298.0
ROUTES = load_vehicle("plugin").test_cycles
CONTROLLERS = ("mip", "cdcs", "fuel-only")
WEIGHTS = (0.25, 0.5, DEFAULT_WEIGHT, 0.8)
AMBIENTS_K = (DEFAULT_AMBIENT_K, 303.0, 308.0, 314.0, 320.0)
HOT_K = AMBIENTS_K[-1]
TRIPS = (250, 750)
BLOCK_S, GAP = 10, 0.005
# The plant is not derated here, as in the paper: only the program knows the cap.
CAP_K, NO_CAP_K = 343.0, 1000.0


class Case(NamedTuple):
    controller: str
    route: str
    weight: float = DEFAULT_WEIGHT  # the paper's λ2: MJ of fuel for an MJ of weighted throughput
    ambient_k: float = DEFAULT_AMBIENT_K
    heat: str = "resistive"


class Outcome(NamedTuple):
    fuel_mj: float  # without the starts, which the paper counts apart
    loss_percent: float
    peak_k: float
    starts: int
    trace: Trace


def _vehicle(case: Case) -> Vehicle:
    settings: dict[str, Any] = {
        "thermal.ambient_k": case.ambient_k,
        "thermal.max_temperature_k": NO_CAP_K,
    }
    if case.heat == "as-published":
        # With no chiller, and λ1 = 1: a joule of heat costs one of fuel.
        usd_per_kwh = load_vehicle("plugin").prices.fuel_usd_per_g * J_PER_KWH / FUEL_J_PER_G
        settings |= {
            "thermal.heat": case.heat,
            "thermal.chiller_max_w": 0,
            "prices.rejected_heat_usd_per_kwh": usd_per_kwh,
        }
    return load_vehicle("plugin", settings)


def drive(case: Case) -> Outcome:
    vehicle = _vehicle(case)
    ageing, battery, prices = vehicle.ageing, vehicle.battery, vehicle.prices
    assert isinstance(ageing, Arrhenius)
    life_j = ageing.capacities_in_a_life * battery.capacity_as * battery.nominal_v
    task = Task(
        vehicle,
        case.route,
        case.weight * life_j / FUEL_J_PER_G * prices.fuel_usd_per_g / prices.battery_usd,
    )
    trace = reference_controller("cdcs", vehicle).drive(task)
    if case.controller != "cdcs":
        options = {
            "block_s": BLOCK_S,
            "gap": GAP,
            "soc_end": trace.soc_end,
            "max_temperature_k": CAP_K,
        }
        trace = reference_controller(case.controller, vehicle, **options).drive(task)
    statistics = operating_statistics(trace)
    return Outcome(
        running_fuel_g(trace.task, trace.steps).sum() * FUEL_J_PER_G / 1e6,
        ageing.capacity_loss_percent(trace.total("wear")),
        statistics["peak_temperature_k"],
        int(trace.total("engine_started")),
        trace,
    )


PUBLISHED_HEAT = [Case(name, "65-urban", 0.0, HOT_K, "as-published") for name in ("mip", "cdcs")]
Results = dict[Case, Outcome]


def by_route(results: Results, field: str, controller: str, **changes: Any) -> np.ndarray:
    return np.array(
        [getattr(results[Case(controller, route, **changes)], field) for route in ROUTES]
    )
