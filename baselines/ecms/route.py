"""``route-ecms``: an ECMS that tracks a plan made on the route map."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from baselines.controller import Reference
from baselines.ecms.route_plan import PLAN_NODES, plan, route_tolls_usd
from baselines.knowledge import ROUTE_MAP, knowledge_of
from baselines.planning.lookahead import motion_soc
from hevcommon.compiling import kernel, timed
from hevenv import Task, Trace
from hevenv.envs.observation import View
from hevenv.plant.costate import step_costate
from hevenv.plant.interpolation import Cell, blend, clip, read_cell
from hevenv.plant.records import Record
from hevenv.plant.warm_up import cold_factor
from hevenv.route import positions_m, route_map
from hevenv.trace import blank_steps

# Chosen on the validation drives.
TRACKING_GAIN = 0.3  # in nominal prices, for an error of the whole SOC window
PLUG_IN_TRACKING_GAIN = 1.0
KINETIC_SHARE = 0.3  # of the car's motion, which counts as charge to come


@kernel
def _spread(
    by_piece: np.ndarray,
    pieces: np.ndarray,
    shares: np.ndarray,
    shifts: np.ndarray,
    by_second: np.ndarray,
) -> None:
    for second in range(pieces.size):
        for node in range(PLAN_NODES):
            at = clip(node + shifts[second], 0.0, PLAN_NODES - 1.000001)
            by_second[second, node] = read_cell(
                by_piece, Cell(pieces[second], shares[second], int(at), at % 1)
            )


@kernel
def _drive(
    car: Record,
    state: Record,
    rows: np.ndarray,
    usd_per_as: np.ndarray,
    tolls_usd: np.ndarray,
    steps: np.ndarray,
) -> None:
    battery, nodes = car.battery, usd_per_as.shape[1]
    for second in range(rows.size):
        at = (
            (state.soc - battery.soc_min) / (battery.soc_max - battery.soc_min) * (nodes - 1.000001)
        )
        price = blend(usd_per_as[second, int(at)], usd_per_as[second, int(at) + 1], at % 1)
        price *= cold_factor(car, state.engine_temperature_k)  # which cancels the dearer fuel
        step_costate(
            car, state, rows[second], price, tolls_usd[second, state.regime], steps[second]
        )


def drive_by_prices(
    task: Task, usd_per_as: np.ndarray, jumps: Mapping[int, float] | None = None
) -> np.ndarray:
    """``usd_per_as`` is by second and by node of an even grid of SOC. At each second of the
    ``jumps``, the SOC is set anew."""
    steps, state, tolls_usd = blank_steps(task), task.start(), route_tolls_usd(task)
    socs = {0: task.soc_start, **(jumps or {})}
    for first, end in pairwise([*socs, steps.size]):
        state["soc"], leg = socs[first], slice(first, end)
        _drive(task.car, state, task.demand[leg], usd_per_as[leg], tolls_usd[leg], steps[leg])
    return steps


class RouteEcms(Reference):
    """Its price is the plan's at the present SOC, plus a pull towards the reference SOC."""

    name, knowledge, action = "route-ecms", ROUTE_MAP, "costate"
    route = True

    def __init__(self, route_error: float = 0.0) -> None:
        self.route_error = route_error
        self.knowledge = knowledge_of(View(route=True, route_error=route_error))

    def prices(self, task: Task) -> np.ndarray:
        """Of an amp-second, for each second and SOC node."""
        rows, vehicle, battery = task.demand, task.vehicle, task.vehicle.battery
        pieces = route_map(rows, self.route_error, self._map_seed)
        reference, usd_per_as = plan(task, pieces)
        socs = np.linspace(battery.soc_min, battery.soc_max, PLAN_NODES)
        lack = (reference[:, np.newaxis] - socs) / (battery.soc_max - battery.soc_min)
        gain = TRACKING_GAIN if vehicle.goal.sustains_charge else PLUG_IN_TRACKING_GAIN
        usd_per_as += gain * vehicle.nominal_usd_per_as * lack
        edges_m = np.append(0, np.cumsum(pieces.length_m))
        places = np.interp(positions_m(rows)[:-1], edges_m, np.arange(edges_m.size))
        piece = places.astype(int).clip(max=edges_m.size - 2)
        excess_soc = motion_soc(vehicle, rows["speed_mps"])
        excess_soc -= motion_soc(vehicle, pieces.speed_mps[piece])
        coming_nodes = KINETIC_SHARE * excess_soc / (socs[1] - socs[0])
        prices = np.empty((rows.size, PLAN_NODES))
        _spread(usd_per_as, piece, places - piece, coming_nodes, prices)
        return prices

    def drive(self, task: Task) -> Trace:
        steps, solve_s = timed(lambda: drive_by_prices(task, self.prices(task)))
        return Trace(task, steps, solve_s)
