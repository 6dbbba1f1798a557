"""Any number of episodes on one vehicle, stepped together. Every environment is a view of this."""

from collections.abc import Sequence

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from hevcommon.errors import InputError, unknown, whole_number
from hevenv.envs.stepping import OBSERVATION_BOUND, observe_one, step_episodes
from hevenv.plant import records
from hevenv.vehicles.assembly import assemble, direct_controls
from hevenv.vehicles.vehicle import Vehicle

ACTION_KINDS = {"power": records.POWER, "costate": records.COSTATE, "direct": records.DIRECT}
LONGEST_PREVIEW_S = 3600
INFO_KEYS: tuple[str, ...] = records.STEP.names or ()


def action_names(vehicle: Vehicle, action: str) -> tuple[str, ...]:
    if not isinstance(action, str) or action not in ACTION_KINDS:
        raise unknown("action mode", action, ACTION_KINDS)
    if action == "direct":
        return direct_controls(vehicle)
    return ("engine", "battery_power") if action == "power" else ("price", "engine_bias")


def observation_names(vehicle: Vehicle, preview_s: int) -> tuple[str, ...]:
    names = ["speed", "acceleration", "demand", "soc", "engine_on", "alpha", "time_left"]
    if not vehicle.goal.sustains_charge:
        names.append("distance_left")
    if vehicle.thermal.enabled:
        names.append("temperature")
    seconds = range(1, whole_number("preview_s", preview_s, 0, LONGEST_PREVIEW_S) + 1)
    return (*names, *(f"demand_in_{second}_s" for second in seconds))


def spaces_for(vehicle: Vehicle, action: str, preview_s: int) -> tuple[Box, Box]:
    """The observation and action spaces of one episode."""
    observed, controlled = observation_names(vehicle, preview_s), action_names(vehicle, action)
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
        self, vehicle: Vehicle, action: str, preview_s: int, count: int, rows: np.ndarray
    ) -> None:
        self.vehicle, self.rows = vehicle, rows
        self.action_mode, self.preview_s = action, preview_s
        self.action_names = action_names(vehicle, action)
        self.episodes = np.zeros(count, records.EPISODE)
        self.observation_names = observation_names(vehicle, preview_s)
        self.spaces = spaces_for(vehicle, action, preview_s)
        self.observations = np.zeros((count, len(self.observation_names)), np.float32)
        self.rewards = np.zeros(count)
        self.ended = np.ones(count, bool)
        self.steps = np.zeros(count, records.STEP)
        self.cars, self._kind = assemble(vehicle), ACTION_KINDS[action]
        self._action_shape = (count, len(self.action_names))

    def begin(self, index: int, span: range, alpha: float, ambient_k: float, soc: float) -> None:
        state = (soc, ambient_k, ambient_k, alpha, False)
        terms = self.vehicle.reward_terms(alpha)
        self.episodes[index] = (soc, *terms, state, span.start, span.stop)
        self.ended[index] = False
        observe_one(self.cars, self.episodes, self.rows, index, self.observations[index])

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
            self.cars, self.episodes, self.rows, self._kind, checked,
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
