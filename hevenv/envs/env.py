"""The Gymnasium environment, for one car."""

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from cycles import Cycle
from hevcommon.errors import InputError, unknown
from hevenv.envs.batch import INFO_KEYS
from hevenv.envs.drives import TRAINING_DRIVES
from hevenv.envs.episodes import (
    NO_EPISODE,
    Episodes,
    NumberOrRange,
    refuse_options,
)
from hevenv.envs.vector_reward import latest_reward_vectors, reward_box
from hevenv.plant import records
from hevenv.task import DEFAULT_ALPHA, CycleLike
from hevenv.vehicles.loading import VehicleLike

RENDER_MODES = ["rgb_array"]


class HybridEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """Energy management of a hybrid car: each second, split the driver's demand between the engine
    and the battery, for the least cost of fuel and battery wear.

    ## Observation
    Float32, clipped to ±5. ``observation_names`` lists the entries.

    - ``speed``, ``acceleration``, ``demand``: of the coming second, over 30 m/s, 2 m/s² and 30 kW.
    - ``soc``: the state of charge less the vehicle's starting one, over half its window.
    - ``engine_on``: 0 or 1.
    - ``alpha``: α / (α + the middle of the vehicle's α grid).
    - ``time_left``: t / (t + 300 s).
    - ``distance_left``: over 50 km; only on a plug-in.
    - ``temperature``: the battery's (T − 308 K) / 15 K; only where its heat is modelled.
    - ``engine_coldness``: how far it is below its thermostat, over 65 K; only with a warm-up.
    - ``speed_over_N_s`` and the like: with ``history``, ten running means of the drive so far.
    - ``speed_to_N_km``, ``grade_to_N_km`` and three totals: with ``route``, the map ahead.
    - ``demand_in_N_s``: one for each second of preview.

    ## Action
    Float32, from −1 to 1. ``action_names`` lists the entries. The plant moves any action to the
    nearest feasible one.

    - ``"power"``: the engine runs if ``engine`` is positive, and the battery gives a·|a| times its
      rating for a ``battery_power`` of a.
    - ``"costate"``: ``price`` moves the price of charge, and ``engine_bias`` the worth of a running
      engine. The plant picks the cheapest operating point at those prices.
    - ``"direct"``: the engine's state, speed and torque, the share of friction braking, and on the
      multi-mode car the mode and the machines' shares.

    ## Reward
    In tenths of a cent: minus the cost of fuel, of α times the battery life used and of any
    shortfall, and minus a price on the charge used. The last step also pays for a hybrid's drift
    from its starting charge, or returns the price of a plug-in's. ``info`` holds the parts.

    ## Start
    The engine is off, the charge is the vehicle's starting one, and the battery, like an engine
    that warms up, is as warm as the air. The drive, α and the air's temperature are drawn at each
    reset.

    ## End
    The episode terminates with the drive, and is never truncated.

    ## Credits
    The cars follow Anselma et al. 2020, Ma et al. 2017 and Kim et al. 2020.

    Args:
        vehicle: ``"prius"``, ``"multimode"``, ``"plugin"``, ``"prius-2010"``, a TOML file or a
            ``Vehicle``.
        cycle: a name, file, folder or ``Cycle``, a list of these, or ``"train"`` or ``"varied"``
            for a new random drive each episode.
        alpha: the weight on battery wear: a number, or a range (low, high).
        action: ``"power"``, ``"costate"`` or ``"direct"``.
        preview_s: seconds of coming demand in the observation.
        ambient_k: the air's temperature: a number or a range. By default the vehicle's.
        settings: changes to the vehicle by dotted key, such as ``{"chassis.mass_kg": 1700}``.
        history: observe a summary of the drive so far.
        route: observe the route map, which has the mean speed and grade of each 500 m.
        route_error: the standard deviation of the logarithm of each mapped speed's error.
        vector_reward: return (the reward without wear, minus the cost of wear at α = 1), as
            MO-Gymnasium expects.
        render_mode: ``"rgb_array"`` draws the episode so far.
        misspelt: any other argument is refused, with a list of the right ones.
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": 30}  # noqa: RUF012 (Gymnasium's form)

    def __init__(
        self,
        vehicle: VehicleLike = "prius",
        *,
        cycle: CycleLike | Sequence[CycleLike] = TRAINING_DRIVES,
        alpha: NumberOrRange = DEFAULT_ALPHA,
        action: str = "power",
        preview_s: int = 0,
        ambient_k: NumberOrRange | None = None,
        settings: Mapping[str, Any] | None = None,
        history: bool = False,
        route: bool = False,
        route_error: float = 0.0,
        vector_reward: bool = False,
        render_mode: str | None = None,
        **misspelt: Any,
    ) -> None:
        if render_mode not in (None, *RENDER_MODES):
            raise unknown("render_mode", render_mode, RENDER_MODES)
        self._batch = Episodes(
            1, vehicle, cycle=cycle, alpha=alpha, action=action, preview_s=preview_s,
            ambient_k=ambient_k, settings=settings, history=history, route=route,
            route_error=route_error, **misspelt,
        )  # fmt: skip
        self.vehicle, self.render_mode = self._batch.vehicle, render_mode
        self.observation_space, self.action_space = self._batch.spaces
        self.observation_names = self._batch.observation_names
        self.action_names = self._batch.action_names
        self.action_mode, self.preview_s = self._batch.action_mode, preview_s
        self.history, self.route, self.route_error = history, route, route_error
        self.cycles = self._batch.cycles
        self._vector_reward = vector_reward
        if vector_reward:
            self.reward_space, self.reward_dim = reward_box(), 2
        self._ended = True
        self._duration_s = 0
        self._drawn: list[tuple[Any, ...]] = []

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        refuse_options(options)
        super().reset(seed=seed)
        info = self._batch.restart(0, self.np_random)
        self._ended, self._duration_s, self._drawn = False, info["duration_s"], []
        return self._batch.observations[0].copy(), info

    def step(self, action: ArrayLike) -> tuple[np.ndarray, Any, bool, bool, dict[str, Any]]:
        if self._ended:
            raise gymnasium.error.ResetNeeded(NO_EPISODE)
        batch = self._batch
        batch.step(action)
        self._ended, values = batch.ended.item(0), batch.steps.item(0)
        if self.render_mode:
            self._drawn.append(values)
        reward = latest_reward_vectors(batch)[0] if self._vector_reward else batch.rewards.item(0)
        info = dict(zip(INFO_KEYS, values, strict=True))
        return batch.observations[0].copy(), reward, self._ended, False, info

    def fixed_episode(self) -> tuple[Cycle, float, float]:
        """Internal: the cycle, lowest α and ambient temperature, if the drive never changes."""
        batch = self._batch
        if batch.random_kinds or len(batch.cycles) > 1 or batch.ambient_k[0] != batch.ambient_k[1]:
            raise InputError("a Pareto front needs one fixed drive; pass one cycle, such as 'udds'")
        return batch.cycles[0], batch.alpha[0], batch.ambient_k[0]

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        from hevenv.envs.render import draw_episode  # only rendering needs matplotlib

        return draw_episode(self.vehicle, np.array(self._drawn, records.STEP), self._duration_s)
