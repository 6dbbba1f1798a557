"""The Gymnasium environment, for one car."""

from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from cycles import Cycle
from cycles.errors import InputError, unknown
from hevenv.episodes import Episodes
from hevenv.kernels import records
from hevenv.vector_reward import latest_reward_vectors, reward_box
from hevenv.vehicles.loading import VehicleLike

INFO_KEYS: tuple[str, ...] = records.STEP.names or ()
RENDER_MODES = ["rgb_array"]


def refuse_options(options: dict[str, Any] | None) -> None:
    if options:
        raise InputError(
            f"reset takes no option {next(iter(options))!r}; choose cycle, alpha and the rest "
            "when you make the environment"
        )


class HybridEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """Energy management of a hybrid car, one second a step. See docs/environments.md.

    Args:
        vehicle: a built-in name, a TOML file or a ``Vehicle``.
        cycle: a name, file, folder or ``Cycle``, a list of these, or ``"train"`` for a new random
            drive each episode.
        alpha: the weight on battery wear: a number, or a range drawn from at each reset.
        action: ``"power"``, ``"costate"`` or ``"direct"``.
        preview_s: seconds of coming demand in the observation.
        ambient_k: air temperature: a number or a range. By default the vehicle's.
        settings: changes to the vehicle, by dotted key.
        vector_reward: return the reward in two parts, as MO-Gymnasium expects.
        render_mode: ``"rgb_array"`` draws the episode so far.
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": 30}  # noqa: RUF012 (Gymnasium's form)

    def __init__(
        self,
        vehicle: VehicleLike = "prius",
        *,
        vector_reward: bool = False,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        if render_mode not in (None, *RENDER_MODES):
            raise unknown("render_mode", render_mode, RENDER_MODES)
        self._fleet = Episodes(1, vehicle, **arguments)
        self.vehicle, self.render_mode = self._fleet.vehicle, render_mode
        self.observation_space, self.action_space = self._fleet.spaces
        self.observation_names = self._fleet.observation_names
        self.action_names = self._fleet.action_names
        self.action_mode, self.preview_s = self._fleet.action_mode, self._fleet.preview_s
        self.cycles = self._fleet.cycles
        self._vector_reward = vector_reward
        if vector_reward:
            self.reward_space, self.reward_dim = reward_box(), 2
        self._ended = True
        self._duration_s = 0
        self._history: list[tuple[Any, ...]] = []

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        refuse_options(options)
        super().reset(seed=seed)
        info = self._fleet.restart(0, self.np_random)
        self._ended, self._duration_s, self._history = False, info["duration_s"], []
        return self._fleet.observations[0].copy(), info

    def step(self, action: ArrayLike) -> tuple[np.ndarray, Any, bool, bool, dict[str, Any]]:
        if self._ended:
            raise gymnasium.error.ResetNeeded("no episode is running; call reset() first")
        fleet = self._fleet
        fleet.step(action)
        self._ended, values = fleet.ended.item(0), fleet.steps.item(0)
        if self.render_mode:
            self._history.append(values)
        reward = latest_reward_vectors(fleet)[0] if self._vector_reward else fleet.rewards.item(0)
        info = dict(zip(INFO_KEYS, values, strict=True))
        return fleet.observations[0].copy(), reward, self._ended, False, info

    def fixed_episode(self) -> tuple[Cycle, float, float]:
        """Internal: the cycle, lowest α and ambient temperature, if the drive never changes."""
        fleet = self._fleet
        if fleet.draws_drives or len(fleet.cycles) > 1 or fleet.ambient_k[0] != fleet.ambient_k[1]:
            raise InputError("a Pareto front needs one fixed drive; pass one cycle, such as 'udds'")
        return fleet.cycles[0], fleet.alpha[0], fleet.ambient_k[0]

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        from hevenv.render import draw_episode  # only rendering needs matplotlib

        return draw_episode(self.vehicle, np.array(self._history, records.STEP), self._duration_s)
