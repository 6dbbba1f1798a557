"""What a reference would do in any state, as examples for a learner to imitate.

A trace shows only the states that its controller passes, and a learner soon leaves those. But each
teacher knows, for every SOC, the price of charge and the worth of a running engine. So the examples
are drawn from states far around the teacher's own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from baselines.ecms.route import drive_by_prices
from baselines.planning.linearisation import states_before
from baselines.teaching.answers import answers, price_actions
from baselines.teaching.teachers import teacher_worths
from hevenv import Task
from hevenv.envs.observation import View, scaled_soc
from hevenv.envs.rollout import roll_out
from hevenv.trace import blank_steps

SWING_S, WIDEST_SWING = (300, 1500), 0.6  # the period, and a share of the SOC window


class Manner(NamedTuple):
    """The learner's actions and observations, and the settings of ``algorithms.toml``."""

    mode: str
    view: View
    balance_pull: float
    switch_margin: float
    sweeps: int


class Lessons(NamedTuple):
    """Consecutive seconds. The extra cost of running the engine is counted in starts."""

    observations: np.ndarray
    actions: np.ndarray
    extra_costs: np.ndarray


def _strayed_socs(task: Task, path: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A path of SOC with a slow swing added, which is mostly small."""
    battery = task.vehicle.battery
    phase = 2 * np.pi * (rng.random() + np.arange(path.size) / rng.uniform(*SWING_S))
    swing = WIDEST_SWING * rng.random() ** 2 * (battery.soc_max - battery.soc_min) * np.sin(phase)
    socs = battery.soc_min + np.abs(path + swing - battery.soc_min)  # mirrored at the limits
    return (battery.soc_max - np.abs(battery.soc_max - socs)).clip(battery.soc_min)


def _at(task: Task, by_node: np.ndarray, socs: np.ndarray) -> np.ndarray:
    battery, (seconds, nodes) = task.vehicle.battery, by_node.shape
    places = (socs - battery.soc_min) / (battery.soc_max - battery.soc_min) * (nodes - 1)
    return map_coordinates(by_node, [np.arange(seconds), places], order=1, mode="nearest")


def _teach(
    teacher: str, task: Task, manner: Manner, rng: np.random.Generator
) -> tuple[np.ndarray, list[tuple[np.ndarray, np.ndarray, np.ndarray]]]:
    """Costate actions that drive much as the teacher does, and each sweep's states and answers."""
    usd_per_as, bonuses = teacher_worths(teacher, task, manner.balance_pull)
    driven = blank_steps(task)
    drive_by_prices(task.car, task.start(), task.demand, usd_per_as, driven)
    path, seconds, sweeps = states_before(task, driven), np.arange(driven.size), []
    for _ in range(manner.sweeps):
        states, engine = path.copy(), rng.integers(2, size=path.size)
        states["soc"], states["engine_on"] = _strayed_socs(task, path["soc"], rng), engine
        price, bonus = (
            _at(task, each, states["soc"]) for each in (usd_per_as, bonuses[seconds, engine])
        )
        bonus += manner.switch_margin * (1 - 2 * engine)
        sweeps.append((states, *answers(task, manner.mode, states, price, bonus)))
    prices = price_actions(task, path, _at(task, usd_per_as, path["soc"]))
    return np.column_stack([prices, np.where(driven["engine_on"], 1, -1)]), sweeps


def lessons(
    teacher: str, tasks: Sequence[Task], manner: Manner, rng: np.random.Generator
) -> Lessons:
    """From tasks of one vehicle."""
    taught = [_teach(teacher, task, manner, rng) for task in tasks]
    actions = np.zeros((max(task.cycle.duration_s for task in tasks), len(tasks), 2))
    for index, (own, _) in enumerate(taught):
        actions[: len(own), index] = own
    seen: list[np.ndarray] = []

    def watch(observations: np.ndarray) -> np.ndarray:
        seen.append(observations)
        return actions[len(seen) - 1]

    roll_out(tasks, watch, "costate", manner.view)
    names, battery, parts = manner.view.names(tasks[0].vehicle), tasks[0].vehicle.battery, []
    limits = battery.soc_min, battery.soc_max
    scaled_limits = [scaled_soc(tasks[0].car["battery"], soc) for soc in limits]
    for (_, sweeps), own in zip(taught, np.stack(seen, axis=1), strict=True):
        for states, *answered in sweeps:
            observations = own[: states.size].copy()
            observations[:, names.index("engine_on")] = states["engine_on"]
            observations[:, names.index("soc")] = np.interp(states["soc"], limits, scaled_limits)
            parts.append(Lessons(observations, *answered))
    return joined(parts)


def joined(parts: Sequence[Lessons]) -> Lessons:
    return Lessons(*(np.concatenate(each, dtype=np.float32) for each in zip(*parts, strict=True)))
