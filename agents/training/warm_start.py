"""Starting a learner off by imitating a reference controller."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch

from baselines.teaching.lessons import Lessons, Manner, joined, lessons
from cycles import Cycle
from hevenv import Task
from hevenv.envs.conditions import Conditions

from ..saved.description import Description
from ..sb3.actors import actor_parts, likeliest_actions

DRIVES_AT_ONCE, BATCH_SIZE, LEARNING_RATE = 64, 1024, 4e-3
LEAST_VARIANCE, SAC_LOG_STD = 1e-3, -2.3
WHITENING_STRIDE = 7  # seconds: neighbours are so alike that a sample of them will do
FARTHEST_ACTION = 1.5  # a rare, huge price would swamp the fit


def _task_groups(
    about: Description, cycles: list[Cycle], rng: np.random.Generator
) -> Iterator[list[Task]]:
    vehicle, seconds = about.loaded_vehicle(), about.hyperparameters["lesson_s"]
    given = {
        "cycle": about.drives(cycles),
        "alpha": about.alpha,
        "soc_start": None,
        "ambient_k": None,
    }
    conditions = Conditions(vehicle, {}).changed(given)
    grid = np.clip(vehicle.goal.alphas, *about.alpha)
    while seconds > 0:
        tasks: list[Task] = []
        while seconds > 0 and len(tasks) < DRIVES_AT_ONCE:
            drawn = conditions.draw(rng).task()
            alpha = drawn.alpha
            if about.warm_start != "dp":  # the others solve tables for each α
                alpha = grid[np.abs(grid - alpha).argmin()]
            tasks.append(Task(vehicle, drawn.cycle, alpha))
            seconds -= drawn.cycle.duration_s
        yield tasks


@contextmanager
def _whitened(model: Any, observations: np.ndarray) -> Iterator[torch.Tensor]:
    """Uncorrelated inputs to fit on. Afterwards the actor's first layer takes raw ones again.

    What matters is often a small difference, such as that of the SOC and the energy still needed.
    """
    mean = observations.mean(axis=0, dtype=float)
    variances, axes = np.linalg.eigh(np.cov(observations[::WHITENING_STRIDE], rowvar=False))
    matrix = torch.from_numpy(axes / np.sqrt(variances + LEAST_VARIANCE) @ axes.T).float()
    centre = torch.from_numpy(mean).float()
    yield (torch.from_numpy(observations) - centre) @ matrix
    first = next(
        m for part in actor_parts(model) for m in part.modules() if isinstance(m, torch.nn.Linear)
    )
    with torch.no_grad():
        first.weight.copy_(first.weight @ matrix)
        first.bias.sub_(first.weight @ centre)


def _retimed_biases(model: Any, seen: torch.Tensor, taught: Lessons) -> torch.Tensor:
    with torch.no_grad():
        actions = torch.cat([likeliest_actions(model, part) for part in seen.split(BATCH_SIZE)])
    return torch.from_numpy(taught.timing.retimed(actions[:, 1:].numpy(), taught.bias_usd))


def _fit(
    model: Any, about: Description, taught: Lessons, seen: torch.Tensor, rng: np.random.Generator
) -> None:
    tuned, by_price = about.hyperparameters, about.action == "costate"
    done = torch.from_numpy(taught.actions).clamp(-FARTHEST_ACTION, FARTHEST_ACTION)
    weights = torch.ones(done.shape[1])
    if by_price:
        weights[0] = tuned["price_weight"]
    steps = tuned["lesson_steps"]
    optimiser = torch.optim.Adam(model.policy.parameters(), fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, LEARNING_RATE, steps + 20, pct_start=0.1
    )
    retimings = np.linspace(
        0.1 * steps, 0.8 * steps, tuned.get("retimings", 0) * by_price, dtype=int
    )
    for step in range(steps):
        if step in retimings:
            done[:, 1:] = _retimed_biases(model, seen, taught)
        batch = torch.from_numpy(rng.integers(len(seen), size=BATCH_SIZE))
        errors = weights * (likeliest_actions(model, seen[batch]) - done[batch])
        errors[:, 0] *= torch.where(errors[:, 0] < 0, tuned["thrift"], 1.0)
        optimiser.zero_grad()
        torch.nn.functional.huber_loss(errors, torch.zeros_like(errors)).backward()
        optimiser.step()
        schedule.step()
    model.policy.zero_grad()


def imitate(model: Any, about: Description, cycles: list[Cycle]) -> None:
    """Fit the model's actor to the teacher that ``about`` names."""
    rng, tuned = np.random.default_rng([about.seed, 1]), about.hyperparameters
    manner = Manner(
        about.action,
        about.view,
        tuned["balance_pull"],
        tuned.get("switch_margin", 0.0),
        tuned["lesson_sweeps"],
    )
    groups = _task_groups(about, cycles, rng)
    taught = joined([lessons(str(about.warm_start), tasks, manner, rng) for tasks in groups])
    with _whitened(model, taught.observations) as seen:
        _fit(model, about, taught, seen, rng)
    if about.algo == "sac":  # whose untrained spread would drown what it has learnt
        torch.nn.init.zeros_(model.actor.log_std.weight)
        torch.nn.init.constant_(model.actor.log_std.bias, SAC_LOG_STD)
    if about.algo == "td3":
        model.actor_target.load_state_dict(model.actor.state_dict())
