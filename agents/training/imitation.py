"""Fitting a learner's actor to a teacher before it learns by itself: the option ``warm_start``.

``baselines.teaching`` makes the demonstrations, and the actor is fitted to them by a Huber loss.
For ``costate`` actions, that covers only the price, and ``switching_fit`` adds the loss of the
biases. The settings that are read here by name are explained in ``agents/sb3/algorithms.toml``.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch

from baselines.teaching.demonstrations import (
    Demonstrations,
    ImitationSettings,
    demonstrate,
    joined,
    regime_offsets,
)
from cycles import Cycle
from hevenv import Task
from hevenv.envs.conditions import Conditions

from ..saved.description import Description
from ..sb3.actors import actor_parts
from .switching_fit import SwitchingFit

DRIVES_AT_ONCE = 64  # that are demonstrated side by side, which bounds the memory
# These were set by trial.
BATCH_SIZE, LEARNING_RATE, WEIGHT_DECAY = 512, 4e-3, 0.05
FARTHEST_ACTION = 1.5  # targets are clipped to this, or a rare, huge price would swamp the fit
SAC_LOG_STD = -2.3  # the spread of SAC's actions once it has imitated
FIRST_ROUND, LAST_ROUND = 0.15, 0.85  # the shares of the fit between which policy iteration runs


def _task_groups(
    about: Description, cycles: list[Cycle], rng: np.random.Generator
) -> Iterator[list[Task]]:
    """Tasks drawn as the learner's episodes are, until they hold enough seconds."""
    vehicle, seconds = about.believed_vehicle(), about.hyperparameters["lesson_s"]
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
            if about.warm_start != "dp":  # the others solve tables for each α, so they get few
                alpha = grid[np.abs(grid - alpha).argmin()]
            tasks.append(Task(vehicle, drawn.cycle, alpha))
            seconds -= drawn.cycle.duration_s
        yield tasks


def _fit(model: Any, about: Description, shown: Demonstrations, rng: np.random.Generator) -> None:
    tuned, (hidden, output) = about.hyperparameters, actor_parts(model)
    task, steps = Task(about.believed_vehicle(), Cycle([0, 0])), tuned["lesson_steps"]
    observations = torch.from_numpy(shown.observations)
    targets = torch.from_numpy(shown.actions).clamp(-FARTHEST_ACTION, FARTHEST_ACTION)
    trained, switching = torch.nn.ModuleList([hidden, output]), None
    if shown.switching:
        targets += tuned.get("caution", 0.0)
        width = [observations.shape[1], *tuned["net_arch"]][-1]
        offsets = torch.from_numpy(regime_offsets(task, about.view))
        switching = SwitchingFit(task, shown.switching, observations, offsets, width)
        switching.next_round(None, rng)
        trained.append(switching.critic)
    optimiser = torch.optim.AdamW(trained.parameters(), weight_decay=WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, LEARNING_RATE, steps + 20, pct_start=0.1
    )
    rounds = tuned.get("retimings", 0)
    round_steps = set(np.linspace(FIRST_ROUND * steps, LAST_ROUND * steps, rounds, dtype=int))
    for step in range(steps):
        batch = torch.from_numpy(rng.integers(len(observations), size=BATCH_SIZE))
        if switching:
            if step in round_steps:
                switching.next_round(hidden, rng)
            features = hidden(switching.observations(batch))
            actions = output(features)
            errors = actions[:, :1] - targets[batch]
            loss = switching.loss(batch, features, errors, actions[:, 1:], step / steps)
            errors = errors * tuned["price_weight"]
        else:
            errors, loss = output(hidden(observations[batch])) - targets[batch], torch.zeros(())
        errors[:, 0] *= torch.where(errors[:, 0] < 0, tuned["thrift"], 1.0)
        optimiser.zero_grad()
        (loss + torch.nn.functional.huber_loss(errors, torch.zeros_like(errors))).backward()
        optimiser.step()
        schedule.step()
    optimiser.zero_grad()


def imitate(model: Any, about: Description, cycles: list[Cycle]) -> None:
    """Fit the model's actor to the teacher that ``about`` names."""
    rng, tuned = np.random.default_rng([about.seed, 1]), about.hyperparameters
    teacher, sweeps = str(about.warm_start), tuned["lesson_sweeps"]
    settings = ImitationSettings(about.action, about.view, tuned["balance_pull"], sweeps)
    groups = _task_groups(about, cycles, rng)
    _fit(model, about, joined([demonstrate(teacher, each, settings, rng) for each in groups]), rng)
    # The wide spread of an untrained SAC would drown what it has learnt. With gSDE it starts
    # narrow.
    if about.algo == "sac" and not model.use_sde:
        torch.nn.init.zeros_(model.actor.log_std.weight)
        torch.nn.init.constant_(model.actor.log_std.bias, SAC_LOG_STD)
    if about.algo == "td3":
        model.actor_target.load_state_dict(model.actor.state_dict())
