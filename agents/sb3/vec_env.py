"""The native batch for Stable-Baselines3."""

import functools
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar, cast

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from hevcommon.errors import unknown
from hevenv import InputError
from hevenv.beliefs.errors import ErrorsLike, Predictor, checked_errors
from hevenv.envs.conditions import NumberOrRange
from hevenv.envs.drives import TRAINING_DRIVES
from hevenv.envs.episodes import OWN_ATTRIBUTES, Episodes, OnEpisodes, refuse_misspelt
from hevenv.envs.observation import View
from hevenv.envs.shaping import TRUE_REWARD
from hevenv.task import DEFAULT_ALPHA, CycleLike
from hevenv.vehicles.loading import VehicleLike, load_vehicle

Init = TypeVar("Init", bound=Callable[..., None])
ID_PREFIX = "hevenv/"


def _taking_an_id(init: Init) -> Init:
    """Let an environment's id stand in the vehicle's place, for the arguments registered with it.

    Only a wrapper can tell an argument that was given from one that is at its default.
    """

    @functools.wraps(init)
    def with_id(self: Any, num_envs: int = 1, vehicle: Any = "prius", **given: Any) -> None:
        name = vehicle.removeprefix("hevenv:") if isinstance(vehicle, str) else ""
        if not name.startswith(ID_PREFIX) or name.endswith(".toml"):
            return init(self, num_envs, vehicle, **given)
        if name not in gymnasium.registry:
            ours = [each for each in gymnasium.registry if each.startswith(ID_PREFIX)]
            raise unknown("environment", name, ours)
        self.spec = gymnasium.spec(name)
        return init(self, num_envs, **self.spec.kwargs | given)

    return cast(Init, with_id)


class HybridVecEnv(OnEpisodes, VecEnv):
    """An SB3 ``VecEnv`` of copies of ``HybridEnv``, which step in one compiled call.

    The trajectories are those of single environments. As SB3 expects, an episode resets within the
    step that ends it, and its last ``info`` has the ``episode`` entry of a ``Monitor``, with the
    true reward.

    Args:
        num_envs: how many environments.
        vehicle: a built-in name, a TOML file or a ``Vehicle``; or an environment's id, such as
            ``"hevenv/PriusChallenge-v0"``, whose own arguments then are the defaults.
        cycle, alpha, action, preview_s, ambient_k, settings, history, route, route_error,
            soc_start, randomise, numeric_info, reward, errors, forecast, misspelt: as for
            ``hevenv.HybridEnv``, which also describes observations, actions and rewards.
        step_infos: if false, an ``info`` stays empty until its episode ends, which is much faster.
        threads: how many share each step. The trajectories are the same for any number.
    """

    spec: EnvSpec | None = None

    @_taking_an_id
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
        soc_start: NumberOrRange | None = None,
        randomise: Mapping[str, NumberOrRange] | None = None,
        numeric_info: bool = False,
        reward: str = TRUE_REWARD,
        step_infos: bool = True,
        threads: int = 1,
        errors: ErrorsLike = None,
        forecast: Predictor | None = None,
        **misspelt: Any,
    ) -> None:
        if any([misspelt.pop("vector_reward", None), misspelt.pop("render_mode", None)]):
            raise InputError(
                "the SB3 batch has no vector_reward or render_mode; use gymnasium.make"
            )
        refuse_misspelt(misspelt, HybridVecEnv)
        car, view = load_vehicle(vehicle, settings), View(preview_s, history, route, route_error)
        given = {"cycle": cycle, "alpha": alpha, "soc_start": soc_start, "ambient_k": ambient_k}
        wrong = checked_errors(car, errors, forecast)
        batch = Episodes(
            num_envs, car, action, view, given, randomise, numeric_info, wrong, threads
        )
        self._use_batch(batch, reward)
        self.render_mode, self._step_infos = None, step_infos
        self._began = time.time()
        super().__init__(num_envs, *self._batch.spaces)

    def reset(self) -> np.ndarray:
        options = self._options
        self._reset_options()  # they are for this reset alone
        for index, seed in enumerate(self._seeds):
            conditions = self._batch.conditions.changed(options[index])
            self.reset_infos[index] = self._batch.reset(index, seed, conditions)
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
            infos = [self._info(*each) for each in enumerate(batch.steps.tolist())]
        else:
            infos = [{} for _ in range(self.num_envs)]
        for index in np.flatnonzero(dones).tolist():
            infos[index] = self._info(index, batch.steps.item(index))
            infos[index]["episode"] = {
                "r": batch.episodes["total_reward"].item(index),
                "l": batch.constants(index)["duration_s"],
                "t": time.time() - self._began,
            }
            infos[index]["terminal_observation"] = batch.observations[index].copy()
            self.reset_infos[index] = batch.reset(index)
        return batch.observations.copy(), rewards, dones, infos

    def _info(self, index: int, values: tuple[Any, ...]) -> dict[str, Any]:
        info = self._batch.step_info(index, values)
        info["TimeLimit.truncated"] = False
        return info

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name in OWN_ATTRIBUTES:
            return [self._batch.own_attribute(attr_name, i) for i in self._get_indices(indices)]
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if len(set(self._get_indices(indices))) < self.num_envs:
            raise InputError(f"a batch has one {attr_name}; leave indices out")
        self._batch.change(attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name == "set_wrapper_attr":
            self.set_attr(args[0], args[1], indices)
            return [True] * self.num_envs
        raise InputError(
            f"cannot call {method_name!r}: the batch holds no single environments; "
            "use SB3's make_vec_env for those"
        )

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        """The batch reports its episodes as a ``Monitor`` does, so it counts as having one."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]
