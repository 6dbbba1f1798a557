"""The native batch for Stable-Baselines3."""

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from hevenv import InputError
from hevenv.envs.batch import INFO_KEYS
from hevenv.envs.drives import TRAINING_DRIVES
from hevenv.envs.episodes import Episodes, NumberOrRange, refuse_options
from hevenv.task import DEFAULT_ALPHA, CycleLike
from hevenv.vehicles.loading import VehicleLike


class HybridVecEnv(VecEnv):
    """An SB3 ``VecEnv`` of copies of ``HybridEnv``, which step in one compiled call.

    The trajectories are those of single environments. As SB3 expects, an episode resets within the
    step that ends it.

    Args:
        num_envs: how many environments.
        vehicle, cycle, alpha, action, preview_s, ambient_k, settings, history, route, route_error,
            misspelt: as for ``hevenv.HybridEnv``, which also describes observations and actions.
        step_infos: if false, an ``info`` stays empty until its episode ends, which is much faster.
    """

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
        step_infos: bool = True,
        **misspelt: Any,
    ) -> None:
        for name in ("vector_reward", "render_mode"):
            if misspelt.pop(name, None):
                raise InputError(f"the SB3 batch has no {name}; use gymnasium.make for that")
        self._batch = batch = Episodes(
            num_envs, vehicle, cycle=cycle, alpha=alpha, action=action, preview_s=preview_s,
            ambient_k=ambient_k, settings=settings, history=history, route=route,
            route_error=route_error, **misspelt,
        )  # fmt: skip
        self.vehicle = batch.vehicle
        self.action_mode = batch.action_mode
        self.preview_s, self.history = preview_s, history
        self.route, self.route_error = route, route_error
        self.cycles, self.render_mode, self._step_infos = batch.cycles, None, step_infos
        self.observation_names, self.action_names = batch.observation_names, batch.action_names
        super().__init__(num_envs, *batch.spaces)

    def reset(self) -> np.ndarray:
        options = self._options
        self._reset_options()  # they are for this reset alone
        for index, seed in enumerate(self._seeds):
            refuse_options(options[index])
            self.reset_infos[index] = self._batch.reset(index, seed)
        self._reset_seeds()
        return self._batch.observations.copy()

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        batch = self._batch
        batch.require_reset()
        batch.step(self._actions)
        rewards, dones = batch.rewards.astype(np.float32), batch.ended.copy()
        infos: list[dict[str, Any]]
        if self._step_infos:
            infos = [self._info(values) for values in batch.steps.tolist()]
        else:
            infos = [{} for _ in range(self.num_envs)]
        for index in np.flatnonzero(dones).tolist():
            infos[index] = self._info(batch.steps.item(index))
            infos[index]["terminal_observation"] = batch.observations[index].copy()
            self.reset_infos[index] = batch.reset(index)
        return batch.observations.copy(), rewards, dones, infos

    @staticmethod
    def _info(values: tuple[Any, ...]) -> dict[str, Any]:
        info = dict(zip(INFO_KEYS, values, strict=True))
        info["TimeLimit.truncated"] = False
        return info

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise InputError(f"cannot set {attr_name!r}: a batch's settings are fixed; make a new one")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        raise InputError(
            f"cannot call {method_name!r}: the batch holds no single environments; "
            "use SB3's make_vec_env for those"
        )

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
