"""``route-ecms``: an ECMS that tracks a plan made on the route map."""

import numpy as np

from baselines.controller import Reference
from baselines.ecms.route_plan import SOC_NODES, START_SHARE, STOP_SHARE, plan
from baselines.knowledge import ROUTE_MAP
from hevcommon.compiling import clock_s, kernel
from hevenv import Task, Trace
from hevenv.envs.observation import View
from hevenv.plant.costate import step_costate
from hevenv.plant.interpolation import Cell, clip, read_cell
from hevenv.plant.records import Record
from hevenv.plant.warm_up import cold_factor
from hevenv.route import positions_m, route_map
from hevenv.trace import blank_steps

# Chosen on the validation drives.
TRACKING_GAIN = 0.3  # in nominal prices, for an error of the whole SOC window
KINETIC_SHARE = 0.3  # of the car's motion, which counts as charge to come


@kernel
def _drive(
    car: Record,
    state: Record,
    rows: np.ndarray,
    places: np.ndarray,
    coming_soc: np.ndarray,
    usd_per_as: np.ndarray,
    steps: np.ndarray,
) -> None:
    battery = car.battery
    for second in range(rows.size):
        share = (state.soc + coming_soc[second] - battery.soc_min) / (
            battery.soc_max - battery.soc_min
        )
        node = clip(share, 0.0, 1.0 - 1e-9) * (SOC_NODES - 1)
        price = read_cell(
            usd_per_as, Cell(int(places[second]), places[second] % 1, int(node), node % 1)
        )
        price *= cold_factor(car, state.engine_temperature_k)  # which cancels the dearer fuel
        bonus = STOP_SHARE if state.engine_on else 1.0 - START_SHARE
        step_costate(car, state, rows[second], price, bonus, steps[second])


class RouteEcms(Reference):
    """Its price is the plan's at the present SOC, plus a pull towards the reference SOC."""

    name, knowledge, action = "route-ecms", ROUTE_MAP, "costate"

    def __init__(self, route_error: float = 0.0) -> None:
        self._route_error = View(route=True, route_error=route_error).route_error

    def drive(self, task: Task) -> Trace:
        rows, steps, battery, began = (
            task.demand,
            blank_steps(task),
            task.vehicle.battery,
            clock_s(),
        )
        pieces = route_map(rows, self._route_error)
        reference, usd_per_as = plan(task, pieces)
        socs = np.linspace(battery.soc_min, battery.soc_max, SOC_NODES)
        lack = (reference[:, np.newaxis] - socs) / (battery.soc_max - battery.soc_min)
        usd_per_as += TRACKING_GAIN * task.vehicle.nominal_usd_per_as * lack
        edges_m = np.append(0, np.cumsum(pieces.length_m))
        places = np.interp(positions_m(rows)[:-1], edges_m, np.arange(edges_m.size))
        places = places.clip(max=pieces.length_m.size - 1e-9)
        kinetic_j = (
            task.vehicle.chassis.mass_kg
            / 2
            * (rows["speed_mps"] ** 2 - pieces.speed_mps[places.astype(int)] ** 2)
        )
        coming_soc = KINETIC_SHARE * kinetic_j / (battery.nominal_v * battery.capacity_as)
        _drive(task.car, task.start(), rows, places, coming_soc, usd_per_as, steps)
        return Trace(task, steps, clock_s() - began)
