"""The controller made from a function or an SB3 model."""

import time
import warnings
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

import gymnasium
import numpy as np
from gymnasium.wrappers import MaxAndSkipObservation, RepeatAction

from baselines.controller import PRESENT, Controller
from hevcommon.errors import InputError
from hevenv import Task, Trace, Vehicle
from hevenv.envs.batch import spaces_for
from hevenv.envs.rollout import roll_out

# Wrappers that change what a model sees or does, and SB3's that scoring applies or can do without.
CHANGING = (
    gymnasium.ObservationWrapper,
    gymnasium.ActionWrapper,
    MaxAndSkipObservation,
    RepeatAction,
)
HARMLESS = ("VecNormalize", "VecMonitor", "VecCheckNan", "VecVideoRecorder")


def _check_wrappers(env: Any) -> None:
    for wrapper in CHANGING:
        if any(env.env_is_wrapped(wrapper)):
            raise InputError(
                f"the model learnt behind Gymnasium's {wrapper.__name__}, "
                "which scoring would leave out; pass a function that applies it"
            )
    while hasattr(env, "venv"):
        if type(env).__name__ not in HARMLESS:
            warnings.warn(
                f"scoring leaves out {type(env).__name__}; if that changes observations or "
                "actions, pass a function that applies it",
                stacklevel=4,
            )
        env = env.venv


class Policy(Controller):
    """A function from observation to action, or an SB3 model, as a controller.

    Args:
        policy: a callable, or an object with an SB3-style ``predict``. If it has a ``reset``
            method, that is called before each drive.
        name: its row on the board; by default the function's name.
        action, preview_s: the environment's arguments that it expects. By default they are its
            attributes of those names, or those of a model's own environment.
        batched: the function takes a row of observations for each of several tasks. Otherwise it
            drives one task at a time, from start to end.
    """

    def __init__(
        self,
        policy: Any,
        *,
        name: str | None = None,
        action: str | None = None,
        preview_s: int | None = None,
        batched: bool = False,
    ) -> None:
        self._normaliser: Any = None
        self._memory: dict[str, Any] = {}
        self._policy, self._batched = policy, batched or hasattr(policy, "predict")
        if not (callable(policy) or hasattr(policy, "predict")):
            raise InputError(f"{policy!r:.60} is no function and has no predict method")
        self.name = name or getattr(policy, "__name__", type(policy).__name__)
        self.action = action or getattr(policy, "action", "power")
        self.preview_s = getattr(policy, "preview_s", 0) if preview_s is None else preview_s
        if hasattr(policy, "predict"):
            self._read_model(policy, action, preview_s)
        self.knowledge = f"{self.preview_s} s preview" if self.preview_s else PRESENT

    def _read_model(self, model: Any, action: str | None, preview_s: int | None) -> None:
        """Take the settings from an SB3 model's own environment, and keep only what acts."""
        env = getattr(model, "env", None)
        if env is not None and env.has_attr("action_mode"):
            _check_wrappers(env)
            self.action = action or env.get_attr("action_mode", [0])[0]
            self.preview_s = env.get_attr("preview_s", [0])[0] if preview_s is None else preview_s
            self.trained_on = frozenset(
                cycle.fingerprint for cycles in env.get_attr("cycles") for cycle in cycles
            )
            self._normaliser = model.get_vec_normalize_env()
        elif hasattr(model, "policy") and not (action or hasattr(model, "action")):
            raise InputError(
                "a loaded SB3 model does not know its action mode; pass Policy(model, action=…), "
                "or set model.action"
            )
        self._policy = getattr(model, "policy", model)

    def check_fits(self, vehicle: Vehicle) -> None:
        needed, _ = spaces_for(vehicle, self.action, self.preview_s)
        own = getattr(self._policy, "observation_space", needed)
        if own.shape != needed.shape:
            raise InputError(
                f"{self.name} takes observations of shape {own.shape}, and {vehicle.name} gives "
                f"{needed.shape}; set the vehicle and preview_s that it learnt with"
            )

    def _act(self, observations: np.ndarray) -> np.ndarray:
        if hasattr(self._policy, "predict"):
            if self._normaliser:
                observations = self._normaliser.normalize_obs(observations)
            actions, state = self._policy.predict(observations, deterministic=True, **self._memory)
            self._memory = {} if state is None else {"state": state}  # a recurrent model's
            return actions
        return self._policy(observations if self._batched else observations[0])

    def drive_all(self, tasks: Sequence[Task]) -> list[Trace]:
        traces: list[Trace] = []
        batches = [list(batch) for _, batch in groupby(tasks, lambda task: task.vehicle)]
        for group in batches if self._batched else [[task] for task in tasks]:
            began = time.perf_counter()
            reset: Callable[[], object] = getattr(self._policy, "reset", lambda: None)
            reset()
            self._memory = {}
            runs = roll_out(group, self._act, self.action, self.preview_s)
            each_s = (time.perf_counter() - began) / len(group)
            traces += [Trace(task, steps, each_s) for task, steps in zip(group, runs, strict=True)]
        return traces
