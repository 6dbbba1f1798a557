"""Demonstrations: what a teacher would do in states far around those that it usually passes.

One *sweep* of a drive gives a demonstration for each of its seconds.

1. The plant drives at the teacher's prices λ, each second at its least c + λ i. Every LEG_S
   seconds, its SOC is set to a random value round a usual path: the usual SOC plus WIDEST_JUMP ·
   window · u |u|, with u uniform from −1 to 1, and reflected into the SOC window.
2. For ``power`` and ``direct`` actions, each second's last regime is then drawn at random.
3. The learner's observation in each of those states is paired with the teacher's action there.

A ``costate`` action is a price and some biases, and the plant then picks the regime. The price is
fitted to the teacher's. The biases have no such target, so those demonstrations carry a
``SwitchingProblem`` in its place, which holds for every last regime at once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from baselines.common.levels import stack_levels_w
from baselines.ecms.route import drive_by_prices
from baselines.teaching.actions import change_tables, price_actions, set_points, steps_by_regime
from baselines.teaching.stack_actions import offers_by_level, stack_change_tables, stack_powers
from baselines.teaching.switching import SwitchingProblem, joined_problems
from baselines.teaching.teachers import TeacherValues, teacher_values
from hevenv import Task
from hevenv.envs.actions import action_names
from hevenv.envs.observation import View, observe_states
from hevenv.envs.rollout import roll_out
from hevenv.regimes import change_costs_usd, regime_count, states_before

# These two were set by trial.
LEG_S = 100  # from one jump of the SOC to the next
WIDEST_JUMP = 0.6  # from the usual path, as a share of the SOC window


class ImitationSettings(NamedTuple):
    mode: str  # the learner's action mode
    view: View  # what the learner observes
    balance_pull: float  # the weight of the pull towards the target SOC, in `teachers`
    sweeps: int  # of each drive


class Demonstrations(NamedTuple):
    """A row for each second, with sweeps and drives end to end.

    For ``costate`` actions, the observations are those after regime 0, to which ``regime_offsets``
    adds for any other. The action is then the price alone, and ``switching`` is given.
    """

    observations: np.ndarray
    actions: np.ndarray
    switching: SwitchingProblem | None = None


def regime_offsets(task: Task, view: View) -> np.ndarray:
    """How the observation after each regime differs from that after regime 0: [regime, entry]."""
    vehicle = task.vehicle
    field, values = "regime", np.arange(regime_count(vehicle))
    if vehicle.stack:  # whose regimes are the planner's levels of power
        field, values = "stack_w", stack_levels_w(vehicle.stack)
    states = np.repeat(np.array([task.start()]), values.size)
    states[field] = values
    observations = np.zeros((values.size, len(view.names(vehicle))), np.float32)
    observe_states(task.car, states, observations)
    return observations - observations[0]


def _usual_socs(teacher: str, task: Task, values: TeacherValues) -> np.ndarray:
    """The path that the SOC jumps around: that of driving at the teacher's prices.

    The path of ``dp`` would give away the road ahead. Its SOC is low only where the rest is easy,
    so a learner would never see that a low SOC makes charge dear. It gets a straight line by
    distance.
    """
    if teacher != "dp":
        return drive_by_prices(task, values.usd_per_as)["soc"]
    vehicle, left_m = task.vehicle, task.demand["remaining_m"]
    end_soc = task.soc_target if vehicle.goal.sustains_charge else vehicle.battery.soc_min
    return end_soc + (task.soc_start - end_soc) * left_m / max(left_m[0], 1.0)


def _states_with_jumps(
    task: Task, usd_per_as: np.ndarray, usual_socs: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The state before each second of one sweep.

    Between jumps the SOC follows from real driving, and is not drawn afresh. Otherwise an empty
    battery would never be seen to recover, and a running engine would seem worth too much there.
    """
    low, high = task.vehicle.battery.soc_min, task.vehicle.battery.soc_max
    seconds = np.arange(rng.integers(LEG_S), usual_socs.size, LEG_S)
    shares = rng.uniform(-1, 1, seconds.size)
    socs = usual_socs[seconds] + WIDEST_JUMP * (high - low) * shares * np.abs(shares)
    socs = (high - np.abs(high - low - np.abs(socs - low))).clip(low)  # reflected into the window
    jumps = dict(zip(seconds.tolist(), socs, strict=True))
    states = states_before(task, drive_by_prices(task, usd_per_as, jumps))
    states["soc"][seconds] = socs
    return states


def _random_last_powers_w(path_w: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each second's stack power, moved a random and mostly small part of the way to another's."""
    return path_w + rng.random(path_w.size) ** 2 * (rng.permutation(path_w) - path_w)


def _at_socs(task: Task, by_node: np.ndarray, socs: np.ndarray) -> np.ndarray:
    """Interpolate a table [second, SOC node] at each second's own SOC."""
    battery, (seconds, nodes) = task.vehicle.battery, by_node.shape
    places = (socs - battery.soc_min) / (battery.soc_max - battery.soc_min) * (nodes - 1)
    return map_coordinates(by_node, [np.arange(seconds), places], order=1, mode="nearest")


def _switching_problem(
    task: Task, states: np.ndarray, usd_per_as: np.ndarray, to_go_usd: np.ndarray
) -> SwitchingProblem:
    if task.vehicle.stack:
        currents_a, running_usd = offers_by_level(task, states, usd_per_as)
        changes_usd, neutral_usd, table_of_second = stack_change_tables(task)
    else:
        steps, running_usd = steps_by_regime(task, states, usd_per_as)
        currents_a = steps["current_a"]
        changes_usd, neutral_usd, table_of_second = change_tables(task)
    # The first second gets a further table, in which every change is free. When sweeps are joined,
    # the last regime of one then has no bearing on the next.
    free_usd, table_of_second[0] = np.zeros_like(changes_usd[:1]), len(changes_usd)
    return SwitchingProblem(
        running_usd=running_usd,
        price_usd=task.vehicle.nominal_usd_per_as * currents_a,
        to_go_usd=to_go_usd,
        changes_usd=np.concatenate([changes_usd, free_usd]),
        neutral_usd=np.concatenate([neutral_usd, free_usd]),
        table_of_second=table_of_second,
    )


def _ask_teacher(
    task: Task, mode: str, values: TeacherValues, states: np.ndarray, drive_observations: np.ndarray
) -> Demonstrations:
    """The observation and the teacher's action, in each second's state."""
    lasts, socs = states["regime"], states["soc"]
    usd_per_as = _at_socs(task, values.usd_per_as, socs)
    by_regime_usd = values.to_go_usd.swapaxes(0, 1)
    to_go_usd = np.column_stack([_at_socs(task, each, socs) for each in by_regime_usd])
    observations = drive_observations.copy()
    observe_states(task.car, states, observations)
    if mode == "costate":
        prices = price_actions(task, states, usd_per_as)[:, np.newaxis]
        switching = _switching_problem(task, states, usd_per_as, to_go_usd)
        return Demonstrations(observations, prices, switching)
    if task.vehicle.stack:
        return Demonstrations(observations, stack_powers(task, states, usd_per_as, to_go_usd))
    steps, running_usd = steps_by_regime(task, states, usd_per_as)
    totals_usd = running_usd + change_costs_usd(task)[np.arange(lasts.size), lasts] + to_go_usd
    return Demonstrations(observations, set_points(task, mode, steps, lasts, totals_usd))


def _drive_observations(tasks: Sequence[Task], view: View) -> np.ndarray:
    """The observations of any one run of each task: [task, second, entry].

    No action changes the entries that describe the drive. ``observe_states`` replaces the others.
    """
    actions = np.zeros((len(tasks), len(action_names(tasks[0].vehicle, "costate"))))
    seen: list[np.ndarray] = []

    def watch(observations: np.ndarray) -> np.ndarray:
        seen.append(observations)
        return actions

    roll_out(tasks, watch, "costate", view)
    return np.stack(seen, axis=1)


def demonstrate(
    teacher: str, tasks: Sequence[Task], settings: ImitationSettings, rng: np.random.Generator
) -> Demonstrations:
    """The demonstrations of all sweeps of the ``tasks``, which must share one vehicle."""
    parts = []
    for task, seen in zip(tasks, _drive_observations(tasks, settings.view), strict=True):
        values = teacher_values(teacher, task, settings.view, settings.balance_pull)
        usual_socs = _usual_socs(teacher, task, values)
        for _ in range(settings.sweeps):
            states = _states_with_jumps(task, values.usd_per_as, usual_socs, rng)
            if settings.mode == "costate":
                states["regime"] = states["stack_w"] = 0
            else:
                states["regime"] = rng.integers(regime_count(task.vehicle), size=states.size)
                states["stack_w"] = _random_last_powers_w(states["stack_w"], rng)
            parts.append(_ask_teacher(task, settings.mode, values, states, seen[: states.size]))
    return joined(parts)


def joined(parts: Sequence[Demonstrations]) -> Demonstrations:
    """The ``parts`` end to end, as float32."""
    problems = [part.switching for part in parts if part.switching]
    return Demonstrations(
        np.concatenate([part.observations for part in parts], dtype=np.float32),
        np.concatenate([part.actions for part in parts], dtype=np.float32),
        joined_problems(problems) if problems else None,
    )
