"""Any number of episodes on one vehicle, stepped together. Every environment is a view of this."""

from collections.abc import Sequence

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from hevcommon.errors import InputError, unknown
from hevenv.envs.observation import OBSERVATION_BOUND, View, observe_one
from hevenv.envs.route_view import MILESTONE, fill_milestones
from hevenv.envs.stepping import step_episodes
from hevenv.plant import records
from hevenv.route import route_map
from hevenv.vehicles.assembly import assemble, direct_controls
from hevenv.vehicles.vehicle import Vehicle

ACTION_KINDS = {"power": records.POWER, "costate": records.COSTATE, "direct": records.DIRECT}
INFO_KEYS: tuple[str, ...] = records.STEP.names or ()


def action_names(vehicle: Vehicle, action: str) -> tuple[str, ...]:
    if not isinstance(action, str) or action not in ACTION_KINDS:
        raise unknown("action mode", action, ACTION_KINDS)
    if action == "direct":
        return direct_controls(vehicle)
    return ("engine", "battery_power") if action == "power" else ("price", "engine_bias")


def spaces_for(vehicle: Vehicle, action: str, view: View) -> tuple[Box, Box]:
    """The observation and action spaces of one episode."""
    observed, controlled = view.names(vehicle), action_names(vehicle, action)
    return (
        Box(-OBSERVATION_BOUND, OBSERVATION_BOUND, (len(observed),), np.float32),
        Box(-1.0, 1.0, (len(controlled),), np.float32),
    )


def pooled_rows(drives: Sequence[np.ndarray], spare: int = 0) -> tuple[np.ndarray, list[range]]:
    """The drives' demand rows end to end, followed by spare ones, and each drive's span."""
    ends = np.cumsum([0, *(drive.size for drive in drives)]).tolist()
    rows = np.empty(ends[-1] + spare, records.DEMAND)
    spans = [range(start, start + drive.size) for start, drive in zip(ends, drives, strict=False)]
    for span, drive in zip(spans, drives, strict=True):
        rows[span.start : span.stop] = drive
    return rows, spans


class Batch:
    """Episodes that each drive a span of ``rows``. The output arrays are reused at every step."""

    def __init__(
        self, vehicle: Vehicle, action: str, view: View, count: int, rows: np.ndarray
    ) -> None:
        self.vehicle, self.rows = vehicle, rows
        self.action_mode, self.view, self._parts = action, view, view.parts
        self.routes = np.zeros((count, 0), MILESTONE)
        self.action_names = action_names(vehicle, action)
        self.episodes = np.zeros(count, records.EPISODE)
        self.observation_names = view.names(vehicle)
        self.spaces = spaces_for(vehicle, action, view)
        self.observations = np.zeros((count, len(self.observation_names)), np.float32)
        self.rewards = np.zeros(count)
        self.ended = np.ones(count, bool)
        self.steps = np.zeros(count, records.STEP)
        self.cars, self._kind = assemble(vehicle), ACTION_KINDS[action]
        self._action_shape = (count, len(self.action_names))

    def begin(
        self, index: int, span: range, alpha: float, ambient_k: float, soc: float, map_seed: int = 0
    ) -> None:
        state, route_m = self.vehicle.first_state(soc, ambient_k, alpha), 0.0
        if self.view.route:
            route_m = self._map_route(index, self.rows[span.start : span.stop], map_seed)
        terms = self.vehicle.reward_terms(alpha)
        self.episodes[index] = (soc, *terms, route_m, state, span.start, span.stop, 0.0)
        self.ended[index] = False
        observe_one(
            self.cars, self.episodes, self.rows, self._parts, self.routes, index,
            self.observations[index],
        )  # fmt: skip

    def _map_route(self, index: int, rows: np.ndarray, seed: int) -> float:
        pieces = route_map(rows, self.view.route_error, seed)
        if (lacking := pieces.length_m.size + 1 - self.routes.shape[1]) > 0:
            self.routes = np.hstack([self.routes, np.zeros((len(self.routes), lacking), MILESTONE)])
        fill_milestones(self.cars, *pieces, self.routes[index])
        return float(rows["remaining_m"][0])

    def stop(self, mask: np.ndarray) -> None:
        """End these episodes where they are."""
        self.episodes["row"][mask], self.ended[mask] = self.episodes["end_row"][mask], True

    def step(self, actions: ArrayLike) -> None:
        """One second of every episode that has not ended. A bad action moves nothing."""
        try:
            checked = np.array(actions, np.float64, order="C", ndmin=2)
        except (TypeError, ValueError):
            raise self._bad_action(f"{actions!r:.60}") from None
        if checked.shape != self._action_shape:
            raise self._bad_action(f"an array of shape {np.shape(actions)}")
        fault = step_episodes(
            self.cars, self.episodes, self.rows, self._kind, self._parts, self.routes, checked,
            self.observations, self.rewards, self.ended, self.steps,
        )  # fmt: skip
        if fault >= 0:
            raise self._bad_action(str(checked[fault].tolist()))

    def _bad_action(self, given: str) -> InputError:
        count, size = self._action_shape
        each = f" for each of {count} environments" if count > 1 else ""
        return InputError(
            f"an action is {size} finite numbers from -1 to 1 ({', '.join(self.action_names)})"
            f"{each}, not {given}"
        )
