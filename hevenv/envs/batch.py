"""Any number of episodes on one vehicle, stepped together. Every environment is built on it."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from hevcommon.errors import InputError
from hevenv.beliefs.belief import Belief, map_error_and_seed
from hevenv.beliefs.errors import NO_ERRORS, Errors
from hevenv.envs.actions import ACTION_KINDS, DISCRETE, action_names, action_space, discrete_table
from hevenv.envs.misled import BELIEVED, Twins, read_and_observe, step_misled_episodes
from hevenv.envs.observation import OBSERVATION_BOUND, View
from hevenv.envs.route_view import MILESTONE, fill_milestones
from hevenv.envs.shaping import SETTINGS
from hevenv.envs.stepping import SETUP, Slots, begin_episode, step_episodes
from hevenv.envs.threads import in_slices
from hevenv.plant import records
from hevenv.plant.chassis import GRADE, SPEED, fill_demand
from hevenv.route import RouteMap, route_map
from hevenv.task import Task
from hevenv.vehicles.assembly import assemble
from hevenv.vehicles.vehicle import Vehicle

INFO_KEYS: tuple[str, ...] = records.STEP.names or ()


class Start(NamedTuple):
    """How an episode begins. The ``vehicle`` is the true one."""

    vehicle: Vehicle
    alpha: float
    ambient_k: float
    soc: float
    soc_target: float
    map_seed: int = 0
    belief: Belief | None = None
    state: tuple[float, ...] | None = None  # the fields of a STATE, if not the vehicle's first

    @classmethod
    def of(cls, task: Task, map_seed: int = 0, belief: Belief | None = None) -> "Start":
        ambient_k, socs = task.vehicle.thermal.ambient_k, (task.soc_start, task.soc_target)
        return cls(
            task.vehicle, task.alpha, ambient_k, *socs, map_seed, belief, task.start().item()
        )


class Batch:
    """Episodes that each drive a span of ``road``. The output arrays are reused at every step.

    The road holds only speeds and grades. A second's demand is four times as large, so it is worked
    out as it comes. With ``errors``, every episode's ``Start`` has a belief.
    """

    def __init__(
        self, vehicle: Vehicle, action: str, view: View, count: int, errors: Errors = NO_ERRORS
    ) -> None:
        self.vehicle, self.road, self._used_rows = vehicle, np.empty((0, 2)), 0
        self.action_mode, self.view = action, view
        self.setups = np.zeros(1, SETUP)  # one record, in an array because numba takes that faster
        self.setups["observed"] = view.history, view.route
        self.setups["shaping"] = tuple(SETTINGS.values())
        self.routes = np.zeros((count, 0), MILESTONE)
        self.action_names = action_names(vehicle, action)
        self.setups["action_kind"] = ACTION_KINDS[action]
        self.episodes = np.zeros(count, records.EPISODE)
        self.observation_names = view.names(vehicle)
        shape = (len(self.observation_names),)
        self.spaces = (
            Box(-OBSERVATION_BOUND, OBSERVATION_BOUND, shape, np.float32),
            action_space(vehicle, action),
        )
        self.observations = np.zeros((count, len(self.observation_names)), np.float32)
        self.rewards = np.zeros(count)
        self.ended = np.ones(count, bool)
        self.steps = np.zeros(count, records.STEP)
        self.cars, self.errors = assemble(vehicle), errors
        self.twins = Twins(count, view.preview_s) if errors else None
        self._step_all = step_misled_episodes if errors else step_episodes
        self._predictor = errors.predictor if view.preview_s else None
        self.first_rows = np.zeros(count, int)
        self._action_shape = (count, len(self.action_names))
        self._discrete_table, self.threads = discrete_table(vehicle), 1
        self._thread_cars: list[np.ndarray] = []

    def use_cars(self, true: Vehicle, believed: Vehicle) -> None:
        """Step on these vehicles' records, as copies that episodes may write to."""
        self.cars = np.empty(2 if self.errors else 1, records.CAR)
        self.cars[0] = assemble(true)[0]
        if self.errors:
            self.cars[BELIEVED] = assemble(believed)[0]

    @property
    def is_randomised(self) -> bool:
        return self.setups["randomised"].item()

    def _own_slots(self) -> Slots:
        """Made at each use, since ``routes`` and ``steps`` may be replaced by new arrays."""
        return self.episodes, self.routes, self.observations, self.rewards, self.ended, self.steps

    def _slots(self) -> Slots:
        return self._own_slots() + self.twins.slots() if self.twins else self._own_slots()

    def reserve(self, size: int) -> range:
        """Return a span of new rows of the road. Earlier spans stay where they are."""
        span = range(self._used_rows, self._used_rows + size)
        if span.stop > len(self.road):
            grown = np.empty((max(span.stop, len(self.road) * 3 // 2), 2))
            grown[: span.start] = self.road[: span.start]
            self.road = grown
        self._used_rows = span.stop
        return span

    def lay(self, speed_mps: np.ndarray, grade: np.ndarray, room: range | None = None) -> range:
        """Put a drive on the road, by default on new rows. Its span has a row for each second."""
        first = (room or self.reserve(grade.size)).start
        rows = self.road[first : first + grade.size]
        rows[:, SPEED], rows[:, GRADE] = speed_mps, grade
        return range(first, first + grade.size - 1)

    def begin(self, index: int, span: range, start: Start) -> None:
        """Begin an episode in the slot of this ``index``, on a ``span`` that ``lay`` returned."""
        vehicle, belief = start.vehicle, start.belief
        if self.view.route:
            self._map_route(index, span, start)
        first_state = start.state or vehicle.first_state(start.soc, start.ambient_k, start.alpha)
        self.episodes["state"][index] = first_state
        self.ended[index], self.first_rows[index] = False, span.start
        rows, goal = (span.start, span.stop), (start.soc_target, *vehicle.reward_terms(start.alpha))
        own_slots = self._own_slots()
        begin_episode(self.cars, self.setups, self.road, own_slots, index, rows, goal)
        if belief and self.twins:
            self.twins.episodes["state"][index] = first_state
            goal = belief.within_window(start.soc_target), *belief.vehicle.reward_terms(start.alpha)
            twins_slots = self.twins.episodes, *own_slots[1:]
            begin_episode(
                self.cars[BELIEVED:], self.setups, self.road, twins_slots, index, rows, goal
            )
            self.twins.set_noise(index, belief.noise(len(span)))
            read_and_observe(self.cars, self.setups, self.road, self._slots(), index)
            self._predict([index])

    def _predict(self, indices: Iterable[int]) -> None:
        """Put any predictor's forecast into these episodes' previews."""
        if self._predictor and self.twins:
            for index in indices:
                # The coming second is measured, so the past reaches to its end.
                rows = slice(self.first_rows[index], self.episodes["row"][index] + 2)
                past_mps, observation = self.road[rows, SPEED], self.observations[index]
                self.twins.predict(self.cars, index, self._predictor, past_mps, observation)

    def _map_route(self, index: int, span: range, start: Start) -> None:
        rows = np.empty(len(span), records.DEMAND)
        fill_demand(self.cars, start.ambient_k, self.road[span.start :], rows)
        wrong = map_error_and_seed(self.view.route_error, start.map_seed, start.belief)
        self.set_route(index, route_map(rows, *wrong))

    def set_route(self, index: int, pieces: RouteMap) -> None:
        if (lacking := pieces.length_m.size + 1 - self.routes.shape[1]) > 0:
            self.routes = np.hstack([self.routes, np.zeros((len(self.routes), lacking), MILESTONE)])
        fill_milestones(self.cars[-1:], *pieces, self.routes[index])

    def stop(self, mask: np.ndarray) -> None:
        """End these episodes where they are."""
        self.episodes["row"][mask], self.ended[mask] = self.episodes["end_row"][mask], True

    def checked_actions(self, actions: ArrayLike) -> np.ndarray:
        """A row for each episode, as the kernels take them. They may still not be finite."""
        try:
            checked = np.array(actions, np.float64, order="C", ndmin=2)
        except (TypeError, ValueError):
            raise self.bad_action(f"{actions!r:.60}") from None
        if self.action_mode == DISCRETE:
            checked = self._rows_of(checked.ravel())
        if checked.shape != self._action_shape:
            raise self.bad_action(f"an array of shape {np.shape(actions)}")
        return checked

    def step(self, actions: ArrayLike, meanwhile: Callable[[], None] | None = None) -> None:
        """One second of every episode that has not ended. A bad action moves nothing.

        ``meanwhile`` may begin new episodes in place of the ended ones, and touch no others.
        """
        checked = self.checked_actions(actions)
        # A predictor runs in Python, so threads would gain nothing. A bad action is for the kernel.
        if self.threads > 1 and not self._predictor and np.isfinite(checked).all():
            self._step_in_threads(checked, meanwhile or (lambda: None))
            return
        fault = self._step_all(
            self.cars, self.setups, self.road, self._slots(), checked, self.ended
        )
        if fault >= 0:
            raise self.bad_action(str(checked[fault].tolist()))
        if self._predictor:
            self._predict(np.flatnonzero(~self.ended))
        if meanwhile:
            meanwhile()

    def _step_in_threads(self, actions: np.ndarray, meanwhile: Callable[[], None]) -> None:
        # `meanwhile` begins episodes and may grow the arrays, so the threads get those of now.
        skipped, road, slots = self.ended.copy(), self.road, self._slots()
        while len(self._thread_cars) < self.threads:  # an episode may write to its car
            self._thread_cars.append(self.cars.copy() if self.cars.flags.writeable else self.cars)

        def work(thread: int, own: slice) -> None:
            cars, own_slots = self._thread_cars[thread], tuple(each[own] for each in slots)
            self._step_all(cars, self.setups, road, own_slots, actions[own], skipped[own])

        in_slices(self.threads, self.episodes.size, work, meanwhile)

    def _rows_of(self, numbers: np.ndarray) -> np.ndarray:
        """The ``power`` actions that these discrete ones stand for."""
        last = len(self._discrete_table) - 1
        rows = numbers.clip(0, last).round()
        if numbers.size != self.episodes.size or (rows != numbers).any():
            raise InputError(
                f"a discrete action is a whole number from 0 to {last} for "
                f"each environment, not {numbers.tolist()!r:.60}"
            )
        return self._discrete_table[rows.astype(int)]

    def bad_action(self, given: str) -> InputError:
        count, size = self._action_shape
        each = f" for each of {count} environments" if count > 1 else ""
        return InputError(
            f"an action is {size} finite number{'s' * (size > 1)} from -1 to 1 "
            f"({', '.join(self.action_names)}){each}, not {given}"
        )
