"""The native batch behind ``gymnasium.make_vec``."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from hevcommon.errors import InputError, unknown, whole_number
from hevenv.beliefs.errors import ErrorsLike, Predictor, checked_errors
from hevenv.envs.batch import INFO_KEYS
from hevenv.envs.conditions import Conditions, NumberOrRange
from hevenv.envs.drives import TRAINING_DRIVES
from hevenv.envs.episodes import (
    NO_STEP,
    OWN_ATTRIBUTES,
    RENDERING,
    Episodes,
    OnEpisodes,
    checked_render_mode,
    refuse_misspelt,
)
from hevenv.envs.observation import View
from hevenv.envs.plain_spec import PlainSpec
from hevenv.envs.shaping import TRUE_REWARD
from hevenv.envs.vector_reward import latest_reward_vectors, reward_box
from hevenv.plant.records import STEP
from hevenv.task import DEFAULT_ALPHA, CycleLike
from hevenv.vehicles.loading import VehicleLike, load_vehicle

MASK_KEYS = tuple(f"_{key}" for key in INFO_KEYS)


class UnknownAttributeError(InputError, AttributeError):
    """Libraries that probe for an attribute look for Python's own error."""


def _not_of_a_batch(name: str) -> UnknownAttributeError:
    return UnknownAttributeError(
        f'the environments of a batch have no {name!r}; pass vectorization_mode="sync" '
        "for separate ones"
    )


class HybridVectorEnv(OnEpisodes, VectorEnv):
    """Copies of ``HybridEnv`` that step in one compiled call, with the same trajectories.

    As with Gymnasium's own vectors, the step after an episode's end resets it, and copy ``i`` is
    seeded with ``seed + i``.

    Args:
        num_envs: how many environments.
        vehicle, cycle, alpha, action, preview_s, ambient_k, settings, history, route, route_error,
            soc_start, randomise, numeric_info, reward, errors, forecast, misspelt: as for
            ``hevenv.HybridEnv``, which also describes observations, actions and rewards.
        vector_reward: give each reward in two parts, as MO-Gymnasium expects.
        render_mode: ``"rgb_array"`` draws each episode so far, which takes far longer than a step.
        max_episode_steps: truncate each episode after this many steps.
        autoreset_mode: one of Gymnasium's ``AutoresetMode``; by default ``NEXT_STEP``.
        threads: how many share each step. The trajectories are the same for any number.
    """

    metadata = RENDERING | {"autoreset_mode": AutoresetMode.NEXT_STEP}
    spec = PlainSpec()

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
        vector_reward: bool = False,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        threads: int = 1,
        errors: ErrorsLike = None,
        forecast: Predictor | None = None,
        **misspelt: Any,
    ) -> None:
        self.render_mode = checked_render_mode(render_mode)
        refuse_misspelt(misspelt, HybridVectorEnv)
        car, view = load_vehicle(vehicle, settings), View(preview_s, history, route, route_error)
        given = {"cycle": cycle, "alpha": alpha, "soc_start": soc_start, "ambient_k": ambient_k}
        wrong = checked_errors(car, errors, forecast)
        batch = Episodes(
            num_envs, car, action, view, given, randomise, numeric_info, wrong, threads
        )
        self._use_batch(batch, reward, vector_reward)
        modes = {key: mode for mode in AutoresetMode for key in (mode, mode.value)}
        if autoreset_mode not in modes:
            raise unknown("autoreset_mode", autoreset_mode, (mode.value for mode in AutoresetMode))
        self.num_envs, self.autoreset_mode = num_envs, modes[autoreset_mode]
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.single_observation_space, self.single_action_space = self._batch.spaces
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._most_steps = max_episode_steps
        if max_episode_steps is not None:
            whole_number("max_episode_steps", max_episode_steps, 1)
        self._drawn: dict[int, list[tuple[Any, ...]]] = {}
        self._constants: dict[str, np.ndarray] = {}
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
        conditions = self._batch.conditions.changed(options)
        if isinstance(seed, Sequence):
            seeds = list(seed)
        else:
            super().reset(seed=seed)
            seeds = [None if seed is None else seed + index for index in range(self.num_envs)]
        if len(seeds) != self.num_envs or mask.shape != (self.num_envs,):
            raise InputError(f"a list of seeds or a reset_mask needs {self.num_envs} entries")
        infos: dict[str, Any] = {}
        for index in np.flatnonzero(mask).tolist():
            self._reset_one(index, infos, seeds[index], conditions)
        return self._batch.observations.copy(), infos

    def step(
        self, actions: ArrayLike
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        self._batch.require_reset()
        batch, resetting = self._batch, self._batch.ended.nonzero()[0].tolist()
        if resetting and self.autoreset_mode == AutoresetMode.DISABLED:
            raise ResetNeeded(f"environment {resetting[0]} has ended; reset it with a reset_mask")
        batch.steps = np.empty(self.num_envs, STEP)  # a new array, since earlier infos view the old
        masks = np.ones((len(INFO_KEYS), self.num_envs), bool)
        infos = {key: batch.steps[key] for key in INFO_KEYS}
        infos.update(zip(MASK_KEYS, masks, strict=True))
        if batch.numeric_info:
            for key, values in self._constants.items():
                infos[key], infos[f"_{key}"] = values.copy(), np.ones(self.num_envs, bool)

        def reset_ended() -> None:
            for index in resetting:
                batch.rewards[index], batch.steps[index], masks[:, index] = 0.0, NO_STEP, False
                self._reset_one(index, infos)

        batch.step(actions, reset_ended)
        if self.render_mode:
            for index in set(self._drawn) - set(resetting):
                self._drawn[index].append(batch.steps.item(index))
        rewards = latest_reward_vectors(batch) if self._vector_reward else batch.rewards.copy()
        terminated, truncated = batch.ended.copy(), self._truncate()
        if self.autoreset_mode == AutoresetMode.SAME_STEP and batch.ended.any():
            self._reset_ended(infos)
        return batch.observations.copy(), rewards, terminated, truncated, infos

    def _reset_ended(self, infos: dict[str, Any]) -> None:
        """Reset the ended episodes, whose last data move to ``final_obs`` and ``final_info``."""
        ended, final = self._batch.ended.copy(), {}
        for key, values in infos.items():
            final[key] = np.where(ended, values, np.zeros_like(values))
            values[ended] = 0
        infos |= {"final_info": final, "_final_info": ended, "_final_obs": ended.copy()}
        infos["final_obs"] = np.full(self.num_envs, None)
        for index in np.flatnonzero(ended).tolist():
            infos["final_obs"][index] = self._batch.observations[index].copy()
            self._reset_one(index, infos)

    def render(self) -> tuple[Any, ...] | None:
        """A picture for each environment."""
        if self.render_mode is None:
            return None
        return tuple(self._batch.picture(i, self._drawn.get(i, [])) for i in range(self.num_envs))

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """For each environment, the attribute of this ``name``, or what that method returns.

        The methods, which take ``args`` and ``kwargs``, are ``render``, ``get_wrapper_attr`` and
        ``set_wrapper_attr``.
        """
        if name == "render":
            return self.render(*args, **kwargs) or (None,) * self.num_envs
        if name == "get_wrapper_attr":
            return self.get_attr(*args, **kwargs)
        if name == "set_wrapper_attr":
            self._batch.change(*args)
            return (True,) * self.num_envs
        if callable(getattr(self, name, None)):
            raise _not_of_a_batch(name)
        return self.get_attr(name)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """The attribute of this ``name``, for each environment."""
        if name in OWN_ATTRIBUTES:
            return tuple(self._batch.own_attribute(name, index) for index in range(self.num_envs))
        own = f"single_{name}" if hasattr(self, f"single_{name}") else name
        if not hasattr(self, own):
            raise _not_of_a_batch(name)
        return (getattr(self, own),) * self.num_envs

    def set_attr(self, name: str, values: Any) -> None:
        """Give ``cycle``, ``alpha``, ``soc_start`` or ``ambient_k`` a new value for later episodes.

        As in Gymnasium's vectors, a list of ``values`` has one for each environment, by ``name``.
        Here they must be equal.
        """
        if isinstance(values, list | tuple):
            if len(values) != self.num_envs or any(each != values[0] for each in values):
                raise InputError(
                    f"a batch has one {name}; for a range or a list, set envs.unwrapped.{name}"
                )
            values = values[0]
        self._batch.change(name, values)

    def _truncate(self) -> np.ndarray:
        if self._most_steps is None:
            return np.zeros(self.num_envs, bool)
        truncated = self._batch.episodes["row"] - self._batch.first_rows >= self._most_steps
        self._batch.stop(truncated)
        return truncated

    def _reset_one(
        self,
        index: int,
        infos: dict[str, Any],
        seed: int | None = None,
        conditions: Conditions | None = None,
    ) -> None:
        for key, value in self._batch.reset(index, seed, conditions).items():
            if key not in infos:
                kind = STEP[key] if key in INFO_KEYS else object if key == "cycle" else type(value)
                infos[key] = np.zeros(self.num_envs, kind)
                infos[f"_{key}"] = np.zeros(self.num_envs, bool)
            infos[key][index], infos[f"_{key}"][index] = value, True
        if self._batch.numeric_info:
            for key, value in self._batch.constants(index).items():
                self._constants.setdefault(key, np.zeros(self.num_envs, type(value)))[index] = value
        if self.render_mode:
            self._drawn[index] = []
