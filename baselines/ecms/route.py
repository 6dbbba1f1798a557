"""``route-ecms``: an ECMS that tracks a plan made on the route map.

``route_plan`` gives a reference SOC s̄(x) and a price of charge λ̄(x, s), at each distance x and
SOC s. The price that this ECMS drives by is

    λ = λ̄(x, s⁺) + gain · (nominal price) · (s̄(x) − s⁺) / (width of the SOC window)

s⁺ is the SOC plus a share of the kinetic energy that the car has above that of the piece's mean
speed, since braking will return some of it.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from baselines.causal import Decider, Loop, ReferenceWithView, Trip, trip_of
from baselines.common.end_costs import kinetic_energy_soc
from baselines.ecms.route_plan import PLAN_NODES, plan, route_tolls_usd
from hevcommon.compiling import kernel, timed
from hevenv import Task
from hevenv.beliefs.readings import Readings, true_readings
from hevenv.envs.observation import View
from hevenv.plant.costate import step_costate
from hevenv.plant.interpolation import Cell, blend, clip, read_cell
from hevenv.plant.records import Record
from hevenv.plant.warm_up import cold_factor
from hevenv.trace import blank_steps

# These were chosen on the validation drives.
TRACKING_GAIN, PLUG_IN_TRACKING_GAIN = 0.3, 1.0
KINETIC_SHARE = 0.3  # of the excess kinetic energy, which counts as charge to come
BELOW_LAST_NODE = 1.000001  # nodes − this is just below the last node, so that a next one exists


@kernel
def _interpolate_by_second(
    by_piece: np.ndarray,
    pieces: np.ndarray,
    shares: np.ndarray,
    shifts: np.ndarray,
    by_second: np.ndarray,
) -> None:
    """Read a table [piece's edge, node] for each second, so far into its piece and nodes higher."""
    for second in range(pieces.size):
        for node in range(PLAN_NODES):
            at = clip(node + shifts[second], 0.0, PLAN_NODES - BELOW_LAST_NODE)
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
            (state.soc - battery.soc_min)
            / (battery.soc_max - battery.soc_min)
            * (nodes - BELOW_LAST_NODE)
        )
        price = blend(usd_per_as[second, int(at)], usd_per_as[second, int(at) + 1], at % 1)
        # A cold engine's fuel is dearer. Raising the price alike keeps the split of a warm one.
        price *= cold_factor(car, state.engine_temperature_k)
        step_costate(
            car, state, rows[second], price, tolls_usd[second, state.regime], steps[second]
        )


def drive_by_prices(
    task: Task, usd_per_as: np.ndarray, jumps: Mapping[int, float] | None = None
) -> np.ndarray:
    """The steps of ECMS at the prices ``usd_per_as``: [second, node of an even grid of SOC].

    ``jumps`` maps seconds to the SOC that the battery is set to before them, for demonstrations.
    """
    steps, state, tolls_usd = blank_steps(task), task.start(), route_tolls_usd(task)
    socs = {0: task.soc_start, **(jumps or {})}
    for first, end in pairwise([*socs, steps.size]):
        state["soc"], leg = socs[first], slice(first, end)
        _drive(task.car, state, task.demand[leg], usd_per_as[leg], tolls_usd[leg], steps[leg])
    return steps


class RouteEcms(ReferenceWithView):
    """Its price is the plan's at the present SOC, plus a pull towards the reference SOC."""

    name, action = "route-ecms", "costate"

    def __init__(self, route_error: float = 0.0) -> None:
        super().__init__(View(route=True, route_error=route_error))

    def decider(self, trip: Trip) -> Decider:
        task, pieces = trip.task, trip.route
        assert pieces  # its view has the map
        vehicle, battery = task.vehicle, task.vehicle.battery
        (reference, usd_per_as), planning_s = timed(plan, task, pieces)
        socs = np.linspace(battery.soc_min, battery.soc_max, PLAN_NODES)
        lack = (reference[:, np.newaxis] - socs) / (battery.soc_max - battery.soc_min)
        gain = TRACKING_GAIN if vehicle.goal.sustains_charge else PLUG_IN_TRACKING_GAIN
        usd_per_as += gain * vehicle.nominal_usd_per_as * lack
        edges_m = np.append(0, np.cumsum(pieces.length_m))

        def loop_for(readings: Readings) -> Loop:
            rows = readings.rows
            positions_m = trip.distance_m - rows["remaining_m"]
            places = np.interp(positions_m, edges_m, np.arange(edges_m.size))
            piece = places.astype(int).clip(max=edges_m.size - 2)
            excess_soc = kinetic_energy_soc(vehicle, rows["speed_mps"])
            excess_soc -= kinetic_energy_soc(vehicle, pieces.speed_mps[piece])
            coming_nodes = KINETIC_SHARE * excess_soc / (socs[1] - socs[0])
            prices = np.empty((rows.size, PLAN_NODES))
            _interpolate_by_second(usd_per_as, piece, places - piece, coming_nodes, prices)
            return Loop(_drive, (), (rows, prices, route_tolls_usd(task, rows)), planning_s)

        return loop_for

    def prices(self, task: Task) -> np.ndarray:
        """λ, in dollars for an amp-second: [second, SOC node]."""
        _, usd_per_as, _ = self.decider(trip_of(self, task))(true_readings(task)).inputs
        return usd_per_as
