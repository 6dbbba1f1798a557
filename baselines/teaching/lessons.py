"""What a reference would do in any state, as examples for a learner to imitate.

A trace shows only the states that its controller passes, and a learner soon leaves those. But each
teacher knows, for every SOC, the price of charge and the worth of each regime. So the examples
come from runs on which the SOC jumps now and then, far around a usual path.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from baselines.ecms.route import drive_by_prices
from baselines.planning.linearisation import states_before
from baselines.planning.stack_lookahead import planned_levels_w
from baselines.teaching.answers import change_tables, price_actions, set_points, steps_by_regime
from baselines.teaching.stack_answers import offers_by_level, stack_powers
from baselines.teaching.teachers import Worths, teacher_worths
from baselines.teaching.timing import Timing, joined_timings
from hevenv import Task
from hevenv.envs.actions import action_names
from hevenv.envs.biases import tolled_share
from hevenv.envs.observation import View, observe_states
from hevenv.envs.rollout import roll_out
from hevenv.regimes import change_costs_usd, regime_count

LEG_S, WIDEST_JUMP = 100, 0.6  # from one jump of the SOC to the next; a share of its window


class Manner(NamedTuple):
    """The learner's actions and observations, and the settings of ``algorithms.toml``."""

    mode: str
    view: View
    balance_pull: float
    sweeps: int


class Lessons(NamedTuple):
    """Consecutive seconds. ``costate`` lessons hold for any last regime, so they are observed in
    the first, their action is the price alone, and ``timing`` says what the biases should do."""

    observations: np.ndarray
    actions: np.ndarray
    timing: Timing | None = None


def regime_sights(task: Task, view: View) -> np.ndarray:
    """By last regime: how an observation differs from that in the first."""
    vehicle = task.vehicle
    field, values = "regime", np.arange(regime_count(vehicle))
    if vehicle.stack:
        field, values = "stack_w", planned_levels_w(vehicle)
    states = np.repeat(np.array([task.start()]), values.size)
    states[field], seen = values, np.zeros((values.size, len(view.names(vehicle))), np.float32)
    observe_states(task.car, states, seen)
    return seen - seen[0]


def _usual_socs(teacher: str, task: Task, worths: Worths) -> np.ndarray:
    """The teacher's own, unless they betray the road ahead. DP's SOC is low where the rest is easy,
    so a learner would not see that a low SOC makes charge dear. It gets an even line."""
    if teacher != "dp":
        return drive_by_prices(task, worths.usd_per_as)["soc"]
    vehicle, left_m = task.vehicle, task.demand["remaining_m"]
    end_soc = task.soc_target if vehicle.goal.sustains_charge else vehicle.battery.soc_min
    return end_soc + (task.soc_start - end_soc) * left_m / max(left_m[0], 1.0)


def _strayed_states(
    task: Task, usd_per_as: np.ndarray, usual_socs: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Before each second of such a run. Between jumps the SOC must answer to the prices, or a
    running engine would seem worth too much on an empty battery."""
    low, high = task.vehicle.battery.soc_min, task.vehicle.battery.soc_max
    seconds = np.arange(rng.integers(LEG_S), usual_socs.size, LEG_S)
    shares = rng.uniform(-1, 1, seconds.size)
    socs = usual_socs[seconds] + WIDEST_JUMP * (high - low) * shares * np.abs(shares)
    socs = (high - np.abs(high - low - np.abs(socs - low))).clip(low)  # mirrored at the limits
    jumps = dict(zip(seconds.tolist(), socs, strict=True))
    states = states_before(task, drive_by_prices(task, usd_per_as, jumps))
    states["soc"][seconds] = socs
    return states


def _strayed_powers_w(path_w: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Part of the way, mostly a small one, to the power of another second."""
    return path_w + rng.random(path_w.size) ** 2 * (rng.permutation(path_w) - path_w)


def _at(task: Task, by_node: np.ndarray, socs: np.ndarray) -> np.ndarray:
    battery, (seconds, nodes) = task.vehicle.battery, by_node.shape
    places = (socs - battery.soc_min) / (battery.soc_max - battery.soc_min) * (nodes - 1)
    return map_coordinates(by_node, [np.arange(seconds), places], order=1, mode="nearest")


def _timing(
    task: Task, states: np.ndarray, usd_per_as: np.ndarray, to_go_usd: np.ndarray
) -> Timing:
    if task.vehicle.stack:
        currents_a, running_usd = offers_by_level(task, states, usd_per_as)
        levels_w, tables = planned_levels_w(task.vehicle), np.zeros(states.size, int)
        changes_usd = change_costs_usd(task)[:1] * np.abs(levels_w[:, np.newaxis] - levels_w)
        neutral_usd = tolled_share(0.0) * changes_usd
    else:
        steps, running_usd = steps_by_regime(task, states, usd_per_as)
        currents_a, (changes_usd, neutral_usd, tables) = steps["current_a"], change_tables(task)
    tables[0] = len(changes_usd)
    by_table_usd = np.pad([changes_usd, neutral_usd], [(0, 0), (0, 1), (0, 0), (0, 0)])
    price_usd = task.vehicle.nominal_usd_per_as * currents_a
    return Timing._make([running_usd, price_usd, to_go_usd, *by_table_usd, tables])


def _sweep(task: Task, mode: str, worths: Worths, states: np.ndarray, seen: np.ndarray) -> Lessons:
    """The teacher's answer in each second's state."""
    lasts, socs = states["regime"], states["soc"]
    usd_per_as = _at(task, worths.usd_per_as, socs)
    to_go_usd = np.column_stack([_at(task, each, socs) for each in worths.to_go_usd.swapaxes(0, 1)])
    observe_states(task.car, states, observations := seen.copy())
    if mode == "costate":
        prices = price_actions(task, states, usd_per_as)[:, np.newaxis]
        return Lessons(observations, prices, _timing(task, states, usd_per_as, to_go_usd))
    if task.vehicle.stack:
        return Lessons(observations, stack_powers(task, states, usd_per_as, to_go_usd))
    steps, running_usd = steps_by_regime(task, states, usd_per_as)
    totals_usd = running_usd + change_costs_usd(task)[np.arange(lasts.size), lasts] + to_go_usd
    return Lessons(observations, set_points(task, mode, steps, lasts, totals_usd))


def _observed(tasks: Sequence[Task], view: View) -> np.ndarray:
    """By task and second: what is seen in some state or other."""
    actions = np.zeros((len(tasks), len(action_names(tasks[0].vehicle, "costate"))))
    seen: list[np.ndarray] = []

    def watch(observations: np.ndarray) -> np.ndarray:
        seen.append(observations)
        return actions

    roll_out(tasks, watch, "costate", view)
    return np.stack(seen, axis=1)


def lessons(
    teacher: str, tasks: Sequence[Task], manner: Manner, rng: np.random.Generator
) -> Lessons:
    """From tasks of one vehicle."""
    parts = []
    for task, seen in zip(tasks, _observed(tasks, manner.view), strict=True):
        worths = teacher_worths(teacher, task, manner.view, manner.balance_pull)
        usual_socs = _usual_socs(teacher, task, worths)
        for _ in range(manner.sweeps):
            states = _strayed_states(task, worths.usd_per_as, usual_socs, rng)
            if manner.mode == "costate":
                states["regime"] = states["stack_w"] = 0
            else:
                states["regime"] = rng.integers(regime_count(task.vehicle), size=states.size)
                states["stack_w"] = _strayed_powers_w(states["stack_w"], rng)
            parts.append(_sweep(task, manner.mode, worths, states, seen[: states.size]))
    return joined(parts)


def joined(parts: Sequence[Lessons]) -> Lessons:
    timings = [part.timing for part in parts if part.timing]
    return Lessons(
        np.concatenate([part.observations for part in parts], dtype=np.float32),
        np.concatenate([part.actions for part in parts], dtype=np.float32),
        joined_timings(timings) if timings else None,
    )
