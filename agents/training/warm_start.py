"""Starting a learner off by imitating a reference controller."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch

from baselines.teaching.lessons import Lessons, Manner, joined, lessons, regime_sights
from cycles import Cycle
from hevenv import Task
from hevenv.envs.conditions import Conditions

from ..saved.description import Description
from ..sb3.actors import actor_parts
from .timing_fit import TimingFit

DRIVES_AT_ONCE, BATCH_SIZE, LEARNING_RATE = 64, 512, 4e-3
SAC_LOG_STD, WEIGHT_DECAY = -2.3, 0.05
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


def _fit(model: Any, about: Description, taught: Lessons, rng: np.random.Generator) -> None:
    tuned, (hidden, output) = about.hyperparameters, actor_parts(model)
    task, steps = Task(about.loaded_vehicle(), Cycle([0, 0])), tuned["lesson_steps"]
    seen = torch.from_numpy(taught.observations)
    done = torch.from_numpy(taught.actions).clamp(-FARTHEST_ACTION, FARTHEST_ACTION)
    done += tuned.get("caution", 0.0) * (about.action == "costate")
    trained, timing = torch.nn.ModuleList([hidden, output]), None
    if taught.timing:
        width = [seen.shape[1], *tuned["net_arch"]][-1]
        sights = torch.from_numpy(regime_sights(task, about.view))
        timing = TimingFit(task, taught.timing, seen, sights, width)
        timing.retime(None, rng)
        trained.append(timing.critic)
    optimiser = torch.optim.AdamW(trained.parameters(), weight_decay=WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, LEARNING_RATE, steps + 20, pct_start=0.1
    )
    retimings = set(np.linspace(0.15 * steps, 0.85 * steps, tuned.get("retimings", 0), dtype=int))
    for step in range(steps):
        batch = torch.from_numpy(rng.integers(len(seen), size=BATCH_SIZE))
        if timing:
            if step in retimings:
                timing.retime(hidden, rng)
            features = hidden(timing.observations(batch))
            actions = output(features)
            errors = actions[:, :1] - done[batch]
            loss = timing.loss(batch, features, errors, actions[:, 1:], step / steps)
            errors = errors * tuned["price_weight"]
        else:
            errors, loss = output(hidden(seen[batch])) - done[batch], torch.zeros(())
        errors[:, 0] *= torch.where(errors[:, 0] < 0, tuned["thrift"], 1.0)
        optimiser.zero_grad()
        (loss + torch.nn.functional.huber_loss(errors, torch.zeros_like(errors))).backward()
        optimiser.step()
        schedule.step()
    optimiser.zero_grad()


def imitate(model: Any, about: Description, cycles: list[Cycle]) -> None:
    """Fit the model's actor to the teacher that ``about`` names."""
    rng, tuned = np.random.default_rng([about.seed, 1]), about.hyperparameters
    manner = Manner(about.action, about.view, tuned["balance_pull"], tuned["lesson_sweeps"])
    groups = _task_groups(about, cycles, rng)
    taught = joined([lessons(str(about.warm_start), tasks, manner, rng) for tasks in groups])
    _fit(model, about, taught, rng)
    # SAC's untrained spread would drown what it has learnt. With gSDE it starts narrow already.
    if about.algo == "sac" and not model.use_sde:
        torch.nn.init.zeros_(model.actor.log_std.weight)
        torch.nn.init.constant_(model.actor.log_std.bias, SAC_LOG_STD)
    if about.algo == "td3":
        model.actor_target.load_state_dict(model.actor.state_dict())
