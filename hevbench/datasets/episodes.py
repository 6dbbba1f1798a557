"""One recorded episode, and the returns that its score is normalised by."""

from typing import Any, NamedTuple

import gymnasium
import numpy as np

from baselines import Controller, Dp, Policy
from hevbench.runs.searches import driven
from hevenv import InputError, Task
from hevenv.envs.vector_reward import run_reward_vectors

ENVIRONMENT_ID = "hevenv:hevenv/Hybrid-v0"


class Episode(NamedTuple):
    seed: int
    observations: np.ndarray
    actions: np.ndarray
    rewards: np.ndarray
    random_return: float
    dp_return: float


def _actions(controller: Controller, task: Task, mode: str) -> np.ndarray:
    if isinstance(controller, Policy) and controller.action == mode:
        return np.array(controller.driven_env(task).actions).reshape(task.cycle.duration_s, -1)
    trace = driven(controller, task)
    try:
        return trace.actions(mode).values
    except InputError:
        raise InputError(
            f"{mode} actions cannot express {controller.name}; record direct actions, which "
            "can express any"
        ) from None


def _noisy(actions: np.ndarray, space: Any, noise: float, rng: np.random.Generator) -> np.ndarray:
    if isinstance(space, gymnasium.spaces.Discrete):
        swapped = rng.random(len(actions)) < noise
        return np.where(swapped, rng.integers(space.n, size=len(actions)), actions[:, 0]).astype(
            space.dtype
        )
    return (actions + rng.normal(0, noise, actions.shape)).clip(-1, 1).astype(space.dtype)


def record_episode(
    controller: Controller, arguments: dict[str, Any], noise: float, seed: int
) -> Episode:
    env: Any = gymnasium.make(ENVIRONMENT_ID, **arguments).unwrapped
    first, _ = env.reset(seed=seed)
    task, start = env.task, env.snapshot()
    planned = _actions(controller, task, env.action_mode)
    actions = _noisy(planned, env.action_space, noise, np.random.default_rng([seed, 1]))
    observations, rewards, *_ = zip(*map(env.step, actions), strict=True)
    env.restore(start)
    env.action_space.seed(seed)
    random_return = sum(env.step(env.action_space.sample())[1] for _ in actions)
    dp_return = run_reward_vectors(task, Dp().drive(task).steps, task.alpha).sum(0) @ [
        1,
        task.alpha,
    ]
    return Episode(
        seed, np.array([first, *observations]), actions, np.array(rewards), random_return, dp_return
    )
