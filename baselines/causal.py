"""Controllers that decide each second from what has been read so far, and how they are driven.

Such a controller never sees a task. It is told the ``Trip`` before it starts, and makes a
*decider*, which holds its memory. The decider takes the ``Readings`` of some seconds, and returns a
``Loop``: the compiled steps of those seconds on the believed car. No command changes a reading of
the drive, so a decider may prepare many seconds at once. Only the loop meets the car's state.

There are three ways to run a loop, which all controllers share.

- If nothing is wrong, the believed car is the true one. The loop then drives all its seconds in one
  call.
- With errors, it runs one second at a time, from a copy of the state with the estimated SOC.
  ``hevenv.plant.commands`` applies each result to the true car.
- Online, it gets one reading at a time, and its result is handed to the user.
"""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from baselines.controller import Controller, Reference
from baselines.estimation import SocFilter
from baselines.knowledge import knowledge_of
from cycles import Cycle
from hevcommon.compiling import kernel, timed
from hevenv import Task, Trace
from hevenv.beliefs.belief import SOC_ERROR, Belief, map_error_and_seed
from hevenv.beliefs.readings import Readings, believed_readings, true_readings
from hevenv.envs.observation import View
from hevenv.plant.commands import apply_command, read_state
from hevenv.plant.records import STATE, STEP, Record, one
from hevenv.route import RouteMap, route_map
from hevenv.trace import blank_steps

NO_DRIVE = Cycle([0, 0])
LONGEST_READING_S = 3600  # at once, with errors, which bounds the memory of their forecasts


class Trip(NamedTuple):
    """What a controller is told before it starts."""

    task: Task  # the believed car, α, and the SOCs to start and end with. Its cycle is NO_DRIVE
    distance_m: float
    route: RouteMap | None = None

    @classmethod
    def of(cls, task: Task, route: RouteMap | None = None) -> "Trip":
        return cls(task.changed(cycle=NO_DRIVE), float(task.demand["remaining_m"][0]), route)

    def driven_shares(self, rows: np.ndarray) -> np.ndarray:
        """The share of the distance that lies behind at the start of each of these seconds."""
        return 1.0 - rows["remaining_m"] / max(self.distance_m, 1.0)


class Loop(NamedTuple):
    """The call ``kernel(car, state, *settings, *inputs, steps)``, which drives some seconds."""

    kernel: Callable[..., None]
    settings: tuple[Any, ...]
    inputs: tuple[np.ndarray, ...]  # each has a row for each second
    earlier_s: float = 0.0  # the time of work on this drive that was done before the readings came

    def run(self, car: Record, state: Record, steps: np.ndarray, first: int = 0) -> None:
        """Drive as many seconds as there are ``steps``, from this one of its own."""
        inputs = (each[first : first + steps.size] for each in self.inputs)
        self.kernel(car, state, *self.settings, *inputs, steps)


Decider = Callable[[Readings], Loop]


def settings_record(kind: np.dtype, values: Mapping[str, float]) -> Record:
    """A record of this dtype, with these ``values`` and 0 in its other fields."""
    settings = one(kind)
    for name, value in values.items():
        settings[name] = value
    return settings


def drive_knowing(task: Task, decider: Decider) -> Trace:
    """Drive a task about which nothing is wrong."""
    steps, car, readings = blank_steps(task), task.car, true_readings(task)
    loop, preparing_s = timed(decider, readings)
    _, driving_s = timed(loop.run, car, task.start(), steps)
    return Trace(task, steps, loop.earlier_s + preparing_s + driving_s)


@kernel
def _read_state_twice(believed: Record, state: Record, soc_error: float, read: np.ndarray) -> None:
    """Deciding moves the first copy on, and applying needs the second."""
    read_state(believed, state, soc_error, read[0])
    read_state(believed, state, soc_error, read[1])


def _misled_steps(task: Task, belief: Belief, decider: Decider, horizon_s: int) -> np.ndarray:
    car, believed, rows = task.car, belief.task(task).car, task.demand
    state, steps, soc_errors = (
        task.start(),
        blank_steps(task),
        belief.noise(rows.size)[:, SOC_ERROR],
    )
    read, command = np.zeros(2, STATE), np.zeros(1, STEP)
    soc_filter = SocFilter(belief.errors)
    for first in range(0, rows.size, LONGEST_READING_S):
        seconds = range(first, min(first + LONGEST_READING_S, rows.size))
        readings = believed_readings(task, belief, horizon_s, seconds)
        loop = decider(readings)
        for place, second in enumerate(seconds):
            soc = soc_filter.smoothed(belief.within_window(state["soc"] + soc_errors[second]))
            _read_state_twice(believed, state, soc - state["soc"], read)
            loop.run(believed, read[0], command, place)
            soc_filter.expected = command["soc"][0]
            apply_command(
                believed, read[1], readings.rows[place], command[0],
                car, state, rows[second], steps[second],
            )  # fmt: skip
    return steps


def drive_misled(task: Task, belief: Belief, decider: Decider, horizon_s: int = 0) -> Trace:
    """Drive the true task by a decider that has this belief, and a forecast of ``horizon_s``."""
    return Trace(task, *timed(_misled_steps, task, belief, decider, horizon_s))


def map_of(task: Task, view: View, seed: int, belief: Belief | None) -> RouteMap | None:
    """The task's map as a controller with this view is given it, with any errors."""
    wrong = map_error_and_seed(view.route_error, seed, belief)
    return route_map(task.demand, *wrong) if view.route else None


class CausalReference(Reference):
    """A reference that sees what an agent with its ``view`` sees. A subclass gives ``decider``."""

    view = View()

    def decider(self, trip: Trip) -> Decider:
        raise NotImplementedError

    def trip_of(self, task: Task, belief: Belief | None = None) -> Trip:
        route = map_of(task, self.view, self._map_seed, belief)
        return Trip.of(belief.task(task) if belief else task, route)

    def drive(self, task: Task) -> Trace:
        return drive_knowing(task, self.decider(self.trip_of(task)))

    def drive_believing(self, task: Task, belief: Belief) -> Trace:
        decider = self.decider(self.trip_of(task, belief))
        return drive_misled(task, belief, decider, self.view.preview_s)


class ReferenceWithView(CausalReference):
    """One whose view is an option: it may have a preview, a map or neither."""

    def __init__(self, view: View) -> None:
        self.view, self.knowledge = view, knowledge_of(view)

    def with_map(self, error: float, seed: int) -> Controller:
        if not self.view.route:
            return self
        twin = copy.copy(self)
        twin.view, twin._map_seed = replace(self.view, route_error=error), seed
        return twin
