"""The native batch behind ``gymnasium.make_vec``."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from hevcommon.errors import InputError, whole_number
from hevenv.envs.batch import INFO_KEYS
from hevenv.envs.drives import TRAINING_DRIVES
from hevenv.envs.episodes import Episodes, NumberOrRange, refuse_options
from hevenv.envs.vector_reward import latest_reward_vectors, reward_box
from hevenv.plant.records import STEP
from hevenv.task import DEFAULT_ALPHA, CycleLike
from hevenv.vehicles.loading import VehicleLike

MASK_KEYS = tuple(f"_{key}" for key in INFO_KEYS)
NO_STEP = np.zeros(1, STEP)[0]


class HybridVectorEnv(VectorEnv):
    """Copies of ``HybridEnv`` that step in one compiled call, with the same trajectories.

    As with Gymnasium's own vectors, the step after an episode's end resets it, and copy ``i`` is
    seeded with ``seed + i``.

    Args:
        num_envs: how many environments.
        vehicle, cycle, alpha, action, preview_s, ambient_k, settings, history, route, route_error,
            misspelt: as for ``hevenv.HybridEnv``, which also describes observations and actions.
        vector_reward: give each reward in two parts, as MO-Gymnasium expects.
        render_mode: only None; the batch does not draw.
        max_episode_steps: truncate each episode after this many steps.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012 (Gymnasium's form)

    def __init__(
        self,
        num_envs: int = 1,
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
        max_episode_steps: int | None = None,
        **misspelt: Any,
    ) -> None:
        if render_mode is not None:
            raise InputError('the native batch does not render; pass vectorization_mode="sync"')
        self._batch = Episodes(
            num_envs, vehicle, cycle=cycle, alpha=alpha, action=action, preview_s=preview_s,
            ambient_k=ambient_k, settings=settings, history=history, route=route,
            route_error=route_error, **misspelt,
        )  # fmt: skip
        self.num_envs, self.vehicle = num_envs, self._batch.vehicle
        self.single_observation_space, self.single_action_space = self._batch.spaces
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_names = self._batch.observation_names
        self.action_names = self._batch.action_names
        self._most_steps = max_episode_steps
        if max_episode_steps is not None:
            whole_number("max_episode_steps", max_episode_steps, 1)
        self._first_rows = np.zeros(num_envs, int)
        self._vector_reward = vector_reward
        if vector_reward:
            # MO-Gymnasium's wrappers need ``reward_space`` unbatched.
            self.reward_space = self.single_reward_space = reward_box()
            self.reward_dim = 2

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[np.ndarray, dict[str, Any]]:
        options = dict(options or {})
        mask = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, bool)))
        refuse_options(options)
        if isinstance(seed, Sequence):
            seeds = list(seed)
        else:
            super().reset(seed=seed)
            seeds = [None if seed is None else seed + index for index in range(self.num_envs)]
        if len(seeds) != self.num_envs or mask.shape != (self.num_envs,):
            raise InputError(f"a list of seeds or a reset_mask needs {self.num_envs} entries")
        infos: dict[str, Any] = {}
        for index in np.flatnonzero(mask).tolist():
            self._reset_one(index, seeds[index], infos)
        return self._batch.observations.copy(), infos

    def step(
        self, actions: ArrayLike
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        self._batch.require_reset()
        batch, resetting = self._batch, self._batch.ended.nonzero()[0].tolist()
        batch.step(actions)
        masks = np.ones((len(INFO_KEYS), self.num_envs), bool)
        for index in resetting:
            batch.rewards[index], batch.steps[index], masks[:, index] = 0.0, NO_STEP, False
        rewards = latest_reward_vectors(batch) if self._vector_reward else batch.rewards.copy()
        steps = batch.steps.view(np.uint8).copy().view(STEP)  # bytes copy far faster than records
        infos = {key: steps[key] for key in INFO_KEYS}
        infos.update(zip(MASK_KEYS, masks, strict=True))
        for index in resetting:
            self._reset_one(index, None, infos)
        terminated = batch.ended.copy()
        return batch.observations.copy(), rewards, terminated, self._truncate(), infos

    def _truncate(self) -> np.ndarray:
        if self._most_steps is None:
            return np.zeros(self.num_envs, bool)
        truncated = self._batch.episodes["row"] - self._first_rows >= self._most_steps
        self._batch.stop(truncated)
        return truncated

    def _reset_one(self, index: int, seed: int | None, infos: dict[str, Any]) -> None:
        for key, value in self._batch.reset(index, seed).items():
            if key not in infos:
                kind = object if isinstance(value, str) else type(value)
                infos[key] = np.zeros(self.num_envs, kind)
                infos[f"_{key}"] = np.zeros(self.num_envs, bool)
            infos[key][index], infos[f"_{key}"][index] = value, True
        self._first_rows[index] = self._batch.episodes["row"][index]
