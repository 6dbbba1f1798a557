"""One recorded episode, and the returns that its score is normalised by."""

import math
from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from baselines import Controller, Dp, Policy
from baselines.causal import ReferenceWithView
from baselines.knowledge import level
from baselines.scoring.evaluation import traces_of
from baselines.scoring.misled import run_as_an_environment_reads
from hevbench.runs.searches import driven
from hevenv import InputError, Task
from hevenv.beliefs.belief import Belief
from hevenv.envs.inverse_actions import INVERSES
from hevenv.envs.observation import View
from hevenv.envs.vector_reward import run_reward_vectors
from hevenv.replay import reproducing_actions

ENVIRONMENT_ID = "hevenv:hevenv/Hybrid-v0"


class Episode(NamedTuple):
    seed: int
    observations: np.ndarray
    actions: np.ndarray
    rewards: np.ndarray
    truncated: bool
    terminated: bool
    random_return: float
    dp_return: float


def own_view(controller: Controller) -> dict[str, Any]:
    """The environment's arguments that show what the controller acts on, as far as any can."""
    if isinstance(controller, Policy):
        return asdict(View.of(controller))
    if isinstance(controller, ReferenceWithView):
        return asdict(controller.view)
    has_map, seconds = level(controller.knowledge)
    if math.isinf(seconds):
        return {}
    error = getattr(controller, "route_error", 0.0)
    return {"preview_s": int(seconds), "route": has_map, "route_error": error}


def _actions(controller: Controller, task: Task, mode: str, belief: Belief | None) -> np.ndarray:
    if isinstance(controller, Policy) and controller.action == mode:
        actions = controller.driven_env(task, belief).actions
        return np.array(actions).reshape(task.cycle.duration_s, -1)
    if belief:
        trace, seen = run_as_an_environment_reads(
            controller, task, belief, partial(traces_of, controller)
        )
    else:
        trace = driven(controller, task)
    try:
        if belief and mode in INVERSES:
            return reproducing_actions(task, trace.steps, mode, (belief, seen))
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
    if env.route:  # it must act on the very map that is recorded
        controller = controller.with_map(env.route_error, start.draw.start.map_seed)
    planned = _actions(controller, task, env.action_mode, start.draw.start.belief)
    actions = _noisy(planned, env.action_space, noise, np.random.default_rng([seed, 1]))
    most_steps = arguments["max_episode_steps"]
    actions = actions[:most_steps]
    observations, rewards, *_ = zip(*map(env.step, actions), strict=True)
    env.restore(start)
    env.action_space.seed(seed)
    random_return = sum(env.step(env.action_space.sample())[1] for _ in actions)
    dp_return = run_reward_vectors(task, Dp().drive(task).steps, task.alpha)[: len(actions)].sum(0)
    weights = np.array([1, task.alpha])  # which join a vector reward
    return Episode(
        seed,
        np.array([first, *observations]),
        actions,
        np.array(rewards),
        len(actions) == most_steps,
        len(actions) == task.cycle.duration_s,
        random_return @ weights if np.ndim(random_return) else random_return,
        dp_return @ weights,
    )
