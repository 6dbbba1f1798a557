"""``hevbench.online``: any causal controller, one second at a time."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from baselines import Controller, Policy
from baselines.causal import NO_DRIVE, CausalReference, Trip, view_of
from baselines.estimation import SocFilter, expected_car
from baselines.knowledge import PRESENT
from baselines.scoring.misled import decides_each_second
from hevbench.online_control.inputs import (
    ENDLESS_S,
    checked_forecast,
    checked_number,
    fill_reading,
    route_and_distance,
)
from hevbench.runs.controllers import load_controller
from hevcommon.errors import InputError, whole_number
from hevenv import Task, load_vehicle
from hevenv.beliefs.errors import NO_ERRORS, Errors, ErrorsLike, checked_errors, refuse_a_leap
from hevenv.beliefs.readings import Readings
from hevenv.plant.chassis import SPEED, rated_electric_w
from hevenv.plant.commands import regenerates_all
from hevenv.plant.records import DEMAND, STEP
from hevenv.task import DEFAULT_ALPHA, CycleLike
from hevenv.vehicles.assembly import assemble, read_only
from hevenv.vehicles.loading import VehicleLike

TOP_SPEED_MARGIN = 1.2  # a user's car may be somewhat faster than ours
USUAL_DRIVES_MPS = 40.0  # standard cycles ask nearly this of any vehicle, even of a bus
NO_FORECAST = np.empty((0, 2))


class Command(NamedTuple):
    """An operating point for one second. The names are those of an environment's ``info``.

    Attributes:
        mode, gear, engine_on: the place in ``Vehicle.mode_names``; the gear from 1, or 0 with no
            gearbox; and whether the engine runs.
        engine_rad_s, engine_nm: the engine's speed and torque.
        stack_w: a fuel cell's power.
        friction_w: the power that the friction brakes take, which is 0 or more.
        regenerate_all: the friction brakes get only what the controller believes that the car
            cannot take. If yours can take more, let it.
        machine_a_rad_s, machine_a_nm, machine_b_rad_s, machine_b_nm, battery_w: what the controller
            expects of the electric machines and the battery, which take any difference.
    """

    mode: int
    gear: int
    engine_on: bool
    engine_rad_s: float
    engine_nm: float
    stack_w: float
    friction_w: float
    machine_a_rad_s: float
    machine_a_nm: float
    machine_b_rad_s: float
    machine_b_nm: float
    battery_w: float
    regenerate_all: bool


FROM_STEP = list(Command._fields[:-1])


class OnlineController:
    """Takes one reading each second, and returns one ``Command``. Get one from ``online``.

    Args:
        controller, trip, errors: internal.

    Attributes:
        name: that of the controller.
        needs: the arguments of ``step`` that it cannot do without, besides the first three.
        preview_s: how many seconds of forecast it takes.
    """

    def __init__(self, controller: CausalReference | Policy, trip: Trip, errors: Errors) -> None:
        vehicle, view = trip.task.vehicle, view_of(controller)
        self._controller, self._trip, self._errors = controller, trip, errors
        self.name, self.preview_s = controller.name, view.preview_s
        sustains = vehicle.goal.sustains_charge
        # Such a controller plans from the SOC and the distance of the first reading.
        self._plans_the_trip = view.route or not sustains
        knows_distance = not sustains and controller.knowledge_on(vehicle) != PRESENT
        needed = {
            "time_left_s": isinstance(controller, Policy),
            "distance_left_m": view.route or knows_distance,
            "forecast_mps": view.preview_s,
        }
        self.needs = (*(name for name in needed if needed[name]), *vehicle.slow_states)
        self._cars, self._regimes = assemble(vehicle), vehicle.powertrain.regime_of_modes()
        self._electric_w = rated_electric_w(self._cars[0], vehicle.thermal.ambient_k)
        self._top_speed_mps = float(self._cars[0]["chassis"]["top_speed_mps"])
        self.reset()

    def __repr__(self) -> str:
        task = self._trip.task
        return f"OnlineController({self.name!r}, {task.vehicle.name!r}, alpha={task.alpha:g})"

    def reset(self) -> None:
        """Begin a new drive, with the engine off and no history."""
        self._state, self._has_begun = self._trip.task.start(), False
        self._decider = self._controller.decider(self._trip)
        self._soc_filter = SocFilter(self._errors)

    def _begin(self, soc: float, distance_left_m: float) -> None:
        if self._plans_the_trip:
            trip = self._trip
            distance_m = trip.distance_m if trip.route else distance_left_m
            trip = trip._replace(task=trip.task.changed(soc_start=soc), distance_m=distance_m)
            self._decider = self._controller.decider(trip)
        self._has_begun = True

    def step(
        self,
        speed_mps: float,
        acceleration_mps2: float,
        soc: float,
        *,
        grade: float = 0.0,
        wheel_w: float | None = None,
        time_left_s: float | None = None,
        distance_left_m: float | None = None,
        temperature_k: float | None = None,
        engine_temperature_k: float | None = None,
        forecast_mps: ArrayLike | None = None,
        forecast_grade: ArrayLike | None = None,
        last_mode: int | None = None,
        last_stack_w: float | None = None,
    ) -> Command:
        """Decide the coming second. A reading that is refused changes nothing.

        Args:
            speed_mps, acceleration_mps2, grade: the means over the coming second, as the driver
                asks them.
            soc: the estimate at its start. One outside the vehicle's window counts as at its edge.
            wheel_w: the power that the driver asks of the wheels; by default the vehicle's road
                load gives it.
            time_left_s, distance_left_m: to the end of the drive, counting the coming second. The
                time may be ``math.inf``.
            temperature_k, engine_temperature_k: the battery's and the engine's, where the vehicle
                models them.
            forecast_mps: the speed at the end of each second after the coming one. It must cover
                ``preview_s`` seconds, or all that are left.
            forecast_grade: the mean grade of each of those; by default the present one.
            last_mode, last_stack_w: what the car really ran in the last second; by default what
                was commanded.
        """
        given = {
            "wheel_w": wheel_w,
            "time_left_s": time_left_s,
            "distance_left_m": distance_left_m,
            "temperature_k": temperature_k,
            "engine_temperature_k": engine_temperature_k,
            "last_stack_w": last_stack_w,
        }
        optional = given | {"forecast_mps": forecast_mps}
        if lacking := [name for name in self.needs if optional[name] is None]:
            raise InputError(f"{self.name} needs {' and '.join(lacking)}; give that to step")
        given = {name: value for name, value in given.items() if value is not None}
        given |= {"speed_mps": speed_mps, "acceleration_mps2": acceleration_mps2}
        given |= {"soc": soc, "grade": grade}
        numbers = {name: checked_number(name, value) for name, value in given.items()}
        reading = self._reading(numbers, forecast_mps, forecast_grade)
        self._read_state(numbers, last_mode)
        if not self._has_begun:
            self._begin(float(self._state["soc"]), numbers.get("distance_left_m", 0.0))
        return self._decide(reading)

    def _reading(self, numbers: dict[str, float], forecast_mps: Any, grades: Any) -> Readings:
        left_s = math.ceil(min(numbers.get("time_left_s", ENDLESS_S), ENDLESS_S))
        grade, forecast = numbers["grade"], NO_FORECAST
        if seconds := min(self.preview_s, left_s - 1):
            forecast = checked_forecast(forecast_mps, grade if grades is None else grades, seconds)
            refuse_a_leap("forecast_mps", numbers["speed_mps"], forecast[0, SPEED])
        top_mps = self._top_speed_mps
        if numbers["speed_mps"] > max(TOP_SPEED_MARGIN * top_mps, USUAL_DRIVES_MPS):
            raise InputError(
                f"speed_mps is {numbers['speed_mps']:g}, and the vehicle reaches {top_mps:g}; give "
                "it in m/s"
            )
        rows, expected = np.zeros(1, DEMAND), np.zeros((1, self.preview_s), DEMAND)
        rows["remaining_m"] = numbers.get("distance_left_m", 0.0)
        motion = numbers["speed_mps"], numbers["acceleration_mps2"], grade
        wheel_w = numbers.get("wheel_w", math.nan)
        fill_reading(self._cars, self._electric_w, motion, wheel_w, forecast, rows, expected)
        return Readings(read_only(rows), np.array([left_s]), read_only(expected))

    def _read_state(self, numbers: dict[str, float], last_mode: int | None) -> None:
        state, vehicle = self._state, self._trip.task.vehicle
        if last_mode is not None:
            last_mode = whole_number("last_mode", last_mode, 0, len(self._regimes) - 1)
            state["regime"] = self._regimes[last_mode]
        soc = min(max(numbers["soc"], vehicle.battery.soc_min), vehicle.battery.soc_max)
        state["soc"] = self._soc_filter.smoothed(soc)
        state["stack_w"] = numbers.get("last_stack_w", state["stack_w"])
        for name in vehicle.slow_states:
            state[name] = numbers[name]

    def _decide(self, reading: Readings) -> Command:
        believed, state, steps = self._cars[0], self._state, np.zeros(1, STEP)
        self._decider(reading).run(believed, state.copy(), steps)
        regenerates = regenerates_all(believed, state, reading.rows[0], steps[0])
        command = Command._make((*steps[FROM_STEP].item(0), regenerates))
        state["regime"], state["stack_w"] = self._regimes[command.mode], command.stack_w
        self._soc_filter.expected = steps["soc"].item()
        return command


def _causal(controller: Controller) -> CausalReference | Policy:
    if isinstance(controller, Policy) and controller._wrap:
        raise InputError(
            f"{controller.name} acts behind wrappers, which need an environment; do their work "
            "inside a function, and give that"
        )
    if decides_each_second(controller):
        return controller
    raise InputError(
        f"{controller.name} needs the whole route, so it cannot run online; choose one that "
        "decides each second, such as sdp, mpc, a-ecms, an agent or a function"
    )


def online(
    controller: Any,
    vehicle: VehicleLike = "prius",
    alpha: float = DEFAULT_ALPHA,
    *,
    route: CycleLike | Mapping[str, Any] | None = None,
    soc_target: float | None = None,
    errors: ErrorsLike = None,
    options: Mapping[str, Any] | None = None,
) -> OnlineController:
    """A controller for your own simulator or car, which takes one reading and gives one command.

    Args:
        controller: what ``run`` takes as one, unless it needs the whole route.
        vehicle: the car that it believes in: a built-in name, a TOML file or a ``Vehicle``.
        alpha: the weight on wear.
        route: for one that reads the route map. Either a drive, whose map it then gets; or a dict
            of the ``distance_m``, and of the mean ``speed_mps`` and ``grade`` of each 500 m.
        soc_target: the charge that a hybrid should end with; by default the vehicle's usual one.
        errors: those that your car may have, as for ``run``. None is added: a reference only
            prepares for them, as it does in a score.
        options: as for ``run``.
    """
    wrong = checked_errors(load_vehicle(vehicle), errors)
    car = wrong.model or load_vehicle(vehicle)
    causal = _causal(load_controller(controller, car, options))
    if isinstance(causal, Policy):  # which has learnt whatever it knows of errors
        wrong = NO_ERRORS
    car = expected_car(car, wrong)
    trip = Trip(Task(car, NO_DRIVE, alpha, soc_target=soc_target), 0.0, None, wrong.has_forecast)
    if view_of(causal).route:
        if route is None:
            raise InputError(f"{causal.name} reads the route map; give online a route")
        pieces, distance_m = route_and_distance(trip.task, route, view_of(causal))
        trip = trip._replace(distance_m=distance_m, route=pieces)
    made = OnlineController(causal, trip, wrong)
    # One trial second compiles the kernels and solves the tables, so that no real one waits.
    usual_k = {name: float(trip.task.start()[name]) for name in car.slow_states}
    made.step(
        0.0, 0.0, trip.task.soc_start, time_left_s=math.inf, distance_left_m=trip.distance_m,
        forecast_mps=np.zeros(made.preview_s), **usual_k,  # type: ignore[arg-type]
    )  # fmt: skip
    made.reset()
    return made
