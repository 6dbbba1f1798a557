"""One task as a Gymnasium environment, so that a policy can drive it behind its own wrappers."""

from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hevcommon.errors import InputError
from hevenv.beliefs.belief import Belief
from hevenv.envs.batch import Start
from hevenv.envs.env import HybridEnv
from hevenv.envs.observation import View
from hevenv.plant.records import STEP
from hevenv.task import Task


class TaskEnv(HybridEnv):
    """Keeps the actions and steps of its first episode, which no reset may cut short."""

    def __init__(
        self, task: Task, action: str, view: View, map_seed: int = 0, belief: Belief | None = None
    ) -> None:
        arguments = asdict(view)
        if belief:  # the task's car already has all that is hidden, and each reset takes `_start`
            arguments["errors"] = {"model": belief.vehicle}
            arguments["forecast"] = belief.errors.predictor if view.preview_s else None
        super().__init__(
            task.vehicle, cycle=task.cycle, alpha=task.alpha, action=action, **arguments
        )
        self._task, self._start = task, Start.of(task, map_seed, belief)
        self.actions: list[np.ndarray] = []
        self._driven: list[tuple[Any, ...]] = []

    @property
    def finished(self) -> bool:
        return len(self._driven) == self._task.cycle.duration_s

    @property
    def steps(self) -> np.ndarray:
        return np.array(self._driven, STEP)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        if self._driven and not self.finished:
            raise InputError(
                f"a wrapper ended the drive after {len(self._driven)} s; leave any time limit "
                "out of wrap"
            )
        super().reset(seed=seed, options=options)
        return self._begin(self._draw()._replace(start=self._start))

    def step(self, action: ArrayLike) -> tuple[np.ndarray, Any, bool, bool, dict[str, Any]]:
        outcome = super().step(action)
        if not self.finished:
            self.actions.append(np.array(action))
            self._driven.append(self._batch.steps.item(0))
        return outcome
