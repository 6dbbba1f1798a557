"""What a reference would do in any state, as examples for a learner to imitate.

A trace shows only the states that its controller passes, and a learner soon leaves those. But each
teacher knows, for every SOC, the price of charge and the worth of each regime. So the examples
are drawn from states far around the teacher's own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from baselines.ecms.route import drive_by_prices
from baselines.planning.linearisation import states_before
from baselines.teaching.answers import price_actions, set_points, steps_by_regime
from baselines.teaching.stack_answers import stack_actions
from baselines.teaching.teachers import Worths, teacher_worths
from baselines.teaching.timing import Timing, biases_for
from hevenv import Task
from hevenv.envs.biases import toll_terms
from hevenv.envs.inverse_actions import regime_entries
from hevenv.envs.observation import View, observe_states
from hevenv.envs.rollout import roll_out
from hevenv.regimes import change_costs_usd, regime_count, regimes_of

SWING_S, WIDEST_SWING = (300, 1500), 0.6  # the period, and a share of the SOC window


class Manner(NamedTuple):
    """The learner's actions and observations, and the settings of ``algorithms.toml``."""

    mode: str
    view: View
    balance_pull: float
    switch_margin: float
    sweeps: int


class Lessons(NamedTuple):
    """Consecutive seconds. ``bias_usd`` is the toll of a unit of each bias, by regime."""

    observations: np.ndarray
    actions: np.ndarray
    timing: Timing
    bias_usd: np.ndarray


def _strayed_socs(task: Task, path: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A path of SOC with a slow swing added, which is mostly small."""
    battery = task.vehicle.battery
    phase = 2 * np.pi * (rng.random() + np.arange(path.size) / rng.uniform(*SWING_S))
    swing = WIDEST_SWING * rng.random() ** 2 * (battery.soc_max - battery.soc_min) * np.sin(phase)
    socs = battery.soc_min + np.abs(path + swing - battery.soc_min)  # mirrored at the limits
    return (battery.soc_max - np.abs(battery.soc_max - socs)).clip(battery.soc_min)


def _strayed_powers_w(path_w: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Part of the way, mostly a small one, to the power of another second."""
    return path_w + rng.random(path_w.size) ** 2 * (rng.permutation(path_w) - path_w)


def _at(task: Task, by_node: np.ndarray, socs: np.ndarray) -> np.ndarray:
    battery, (seconds, nodes) = task.vehicle.battery, by_node.shape
    places = (socs - battery.soc_min) / (battery.soc_max - battery.soc_min) * (nodes - 1)
    return map_coordinates(by_node, [np.arange(seconds), places], order=1, mode="nearest")


def _sweep(
    task: Task, manner: Manner, worths: Worths, states: np.ndarray, seen: np.ndarray
) -> Lessons:
    """The teacher's answer in each second's state."""
    seconds, lasts, socs = np.arange(states.size), states["regime"], states["soc"]
    usd_per_as, changes_usd = _at(task, worths.usd_per_as, socs), change_costs_usd(task)
    observe_states(task.car, states, observations := seen.copy())
    if task.vehicle.stack:
        actions = stack_actions(task, manner.mode, worths, states, usd_per_as)
        untimed = Timing(*np.zeros((len(Timing._fields), 0)))
        return Lessons(observations, actions, untimed, np.zeros(0))
    to_go_usd = np.column_stack([_at(task, each, socs) for each in worths.to_go_usd.swapaxes(0, 1)])
    neutral_usd, bias_usd = toll_terms(task, lasts)
    # A learner in doubt should change too soon and not too late. Neutral is half a change.
    margins_usd = 2 * manner.switch_margin * neutral_usd
    tolls_usd = worths.tolls_usd[seconds, lasts] + to_go_usd - margins_usd
    steps, running_usd = steps_by_regime(task, states, usd_per_as)
    if manner.mode == "costate":
        biases = biases_for(tolls_usd - neutral_usd, bias_usd, running_usd + tolls_usd)
        actions = np.column_stack([price_actions(task, states, usd_per_as), biases])
    else:
        actions = set_points(task, manner.mode, steps, lasts, running_usd + tolls_usd, bias_usd)
    unbiased_usd = neutral_usd + margins_usd - changes_usd[seconds, lasts]
    changes_usd[0] = 0.0  # to the drive before, every regime is worth the same
    timing = Timing(lasts, running_usd, changes_usd, unbiased_usd)
    return Lessons(observations, actions, timing, bias_usd)


def _observed(tasks: Sequence[Task], actions: list[np.ndarray], view: View) -> np.ndarray:
    """By task and second: what is seen on the way that these ``costate`` actions take."""
    side_by_side = np.zeros((max(map(len, actions)), len(tasks), actions[0].shape[1]))
    for index, own in enumerate(actions):
        side_by_side[: len(own), index] = own
    seen: list[np.ndarray] = []

    def watch(observations: np.ndarray) -> np.ndarray:
        seen.append(observations)
        return side_by_side[len(seen) - 1]

    roll_out(tasks, watch, "costate", view)
    return np.stack(seen, axis=1)


def lessons(
    teacher: str, tasks: Sequence[Task], manner: Manner, rng: np.random.Generator
) -> Lessons:
    """From tasks of one vehicle."""
    taught, actions, parts = [], [], []
    for task in tasks:  # each is first driven much as the teacher would
        worths = teacher_worths(teacher, task, manner.view, manner.balance_pull)
        driven = drive_by_prices(task, worths.usd_per_as)
        path = states_before(task, driven)
        prices = price_actions(task, path, _at(task, worths.usd_per_as, path["soc"]))
        actions.append(np.column_stack([prices, regime_entries(task, regimes_of(task, driven))]))
        taught.append((task, worths, path))
    for (task, worths, path), seen in zip(
        taught, _observed(tasks, actions, manner.view), strict=True
    ):
        for _ in range(manner.sweeps):
            states = path.copy()
            states["regime"] = rng.integers(regime_count(task.vehicle), size=path.size)
            if task.vehicle.stack:
                states["stack_w"] = _strayed_powers_w(path["stack_w"], rng)
            states["soc"] = _strayed_socs(task, path["soc"], rng)
            parts.append(_sweep(task, manner, worths, states, seen[: path.size]))
    return joined(parts)


def joined(parts: Sequence[Lessons]) -> Lessons:
    observations, actions, timings, bias_usd = zip(*parts, strict=True)
    lasts, *costs_usd = zip(*timings, strict=True)
    timing = Timing(np.concatenate(lasts), *map(_stacked, costs_usd))
    return Lessons(_stacked(observations), _stacked(actions), timing, bias_usd[0])


def _stacked(arrays: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate(arrays, dtype=np.float32)
