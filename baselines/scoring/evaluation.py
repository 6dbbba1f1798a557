"""Scoring a controller on many tasks."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

from baselines.controller import Controller
from baselines.dp.store import solve_all
from baselines.scoring.misled import misled_traces
from baselines.scoring.score import Score, score
from cycles import load_cycles
from hevcommon.errors import InputError
from hevenv import Task, Trace, load_vehicle
from hevenv.beliefs.belief import Belief, posed
from hevenv.beliefs.errors import NO_ERRORS, Errors
from hevenv.suites import STANDARD, refuse_both, suite_cycles
from hevenv.task import CycleLike
from hevenv.vehicles.loading import VehicleLike


def tasks_for(
    vehicle: VehicleLike = "prius",
    cycles: CycleLike | Sequence[CycleLike] | None = None,
    alphas: Sequence[float] | None = None,
    *,
    suite: str = STANDARD,
) -> list[Task]:
    """A task for every cycle at every α.

    Args:
        vehicle: a built-in name, a TOML file or a ``Vehicle``.
        cycles: names, files, folders or ``Cycle`` objects; by default the suite's.
        alphas: weights on battery wear; by default the vehicle's grid.
        suite: ``"standard"``, which is the vehicle's test cycles, ``"world"`` or ``"mountain"``.
    """
    refuse_both(cycles, suite)
    loaded = load_vehicle(vehicle)
    drives = load_cycles(suite_cycles(loaded, suite) if cycles is None else cycles)
    weights = loaded.goal.alphas if alphas is None else dict.fromkeys(alphas)
    if not weights:
        raise InputError("alphas is empty; give one or more, or None for the vehicle's grid")
    return [Task(loaded, cycle, alpha) for cycle in drives for alpha in weights]


def _checked_traces(
    drive: Callable[[list[Task]], Sequence[Trace]], tasks: Sequence[Task]
) -> list[Trace]:
    """What a controller makes of copies of the tasks. It may not answer with other tasks."""
    traces = list(drive([task.copy() for task in tasks]))
    if len(traces) != len(tasks):
        raise InputError(f"it returned {len(traces)} traces for {len(tasks)} tasks; give one each")
    for task, trace in zip(tasks, traces, strict=True):
        if not isinstance(trace, Trace):
            raise InputError(f"a controller must return a hevenv.Trace, not {trace!r:.40}")
        if trace.task != task:
            raise InputError(
                f"it was given {task!r} and returned a trace of another task, {trace.task!r}; "
                "drive the task as it was given"
            )
    return [replace(trace, task=task) for task, trace in zip(tasks, traces, strict=True)]


def traces_of(
    controller: Controller,
    tasks: Sequence[Task],
    belief: Belief | None = None,
    drive: Callable[[list[Task]], Sequence[Trace]] | None = None,
) -> list[Trace]:
    """Its traces of true tasks that share any belief. ``drive`` is by default its ``drive_all``."""
    whole_tasks = partial(_checked_traces, drive or controller.drive_all)
    return misled_traces(controller, tasks, belief, whole_tasks) if belief else whole_tasks(tasks)


def traces_under(errors: Errors, controller: Controller, tasks: Sequence[Task]) -> list[Trace]:
    """Its traces of what these tasks truly are, by each drive's fixed draw of the errors."""
    traces = []
    for belief, pairs in groupby((posed(task, errors) for task in tasks), lambda pair: pair[1]):
        traces += traces_of(controller, [task for task, _ in pairs], belief)
    return traces


def evaluate_under(errors: Errors, controller: Controller, tasks: Sequence[Task]) -> list[Score]:
    solve_all(posed(task, errors)[0] for task in tasks)
    return [score(trace) for trace in traces_under(errors, controller, tasks)]


def evaluate(controller: Controller, tasks: Sequence[Task]) -> list[Score]:
    """Let a ``controller`` drive the ``tasks``, and score each against DP, solved on all cores."""
    return evaluate_under(NO_ERRORS, controller, tasks)
