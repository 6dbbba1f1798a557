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
from hevenv.envs.inverse_actions import Run
from hevenv.envs.observation import View
from hevenv.plant.commands import apply_command, read_state
from hevenv.plant.records import STATE, Record, one
from hevenv.route import RouteMap, route_map
from hevenv.trace import blank_steps

NO_DRIVE = Cycle([0, 0])
LONGEST_READING_S = 3600  # at once, with errors, which bounds the memory of their forecasts


class Trip(NamedTuple):
    """What a controller is told before it starts."""

    task: Task  # the believed car, α, and the SOCs to start and end with. Its cycle is NO_DRIVE
    distance_m: float
    route: RouteMap | None = None
    doubts_forecasts: bool = False  # it knows beforehand that they have errors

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
def _read_state_twice(
    believed: Record, state: Record, soc_error: float, read: Record, scratch: Record
) -> None:
    """Deciding moves the ``scratch`` on, and applying needs the state as it was ``read``."""
    read_state(believed, state, soc_error, read)
    read_state(believed, state, soc_error, scratch)


def run_misled(
    task: Task, belief: Belief, decider: Decider, horizon_s: int, soc_filter: SocFilter
) -> tuple[np.ndarray, Run]:
    """The true task's steps, and the run as the decider saw it, whose steps are its commands."""
    car, rows, state, steps = task.car, task.demand, task.start(), blank_steps(task)
    seen = Run(belief.task(task), rows.copy(), np.zeros(rows.size, STATE), blank_steps(task))
    believed, scratch = seen.task.car, one(STATE)
    soc_errors = belief.noise(rows.size)[:, SOC_ERROR]
    for first in range(0, rows.size, LONGEST_READING_S):
        seconds = range(first, min(first + LONGEST_READING_S, rows.size))
        readings = believed_readings(task, belief, horizon_s, seconds)
        seen.rows[first : seconds.stop], loop = readings.rows, decider(readings)
        for second in seconds:
            soc = soc_filter.smoothed(belief.within_window(state["soc"] + soc_errors[second]))
            read, command = seen.states[second], seen.steps[second]
            _read_state_twice(believed, state, soc - state["soc"], read, scratch)
            loop.run(believed, scratch, seen.steps[second : second + 1], second - first)
            soc_filter.expected = command["soc"]
            asked = seen.rows[second]
            apply_command(believed, read, asked, command, car, state, rows[second], steps[second])
    return steps, seen


def map_of(task: Task, view: View, seed: int, belief: Belief | None) -> RouteMap | None:
    """The task's map as a controller with this view is given it, with any errors."""
    wrong = map_error_and_seed(view.route_error, seed, belief)
    return route_map(task.demand, *wrong) if view.route else None


def view_of(controller: Controller) -> View:
    """That of a causal reference, or of a policy, which has an attribute for each option."""
    return controller.view if isinstance(controller, CausalReference) else View.of(controller)


def trip_of(controller: Controller, task: Task, belief: Belief | None = None) -> Trip:
    """What a causal reference or a policy is told of this true task."""
    route = map_of(task, view_of(controller), controller._map_seed, belief)
    if belief is None:
        return Trip.of(task, route)
    return Trip.of(belief.task(task), route)._replace(doubts_forecasts=belief.errors.has_forecast)


class CausalReference(Reference):
    """A reference that sees what an agent with its ``view`` sees. A subclass gives ``decider``."""

    view = View()

    def decider(self, trip: Trip) -> Decider:
        raise NotImplementedError

    def drive(self, task: Task) -> Trace:
        return drive_knowing(task, self.decider(trip_of(self, task)))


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
