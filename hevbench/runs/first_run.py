"""Shortening the first run and the first training after an install, which start with empty caches.

numba compiles on one thread, so a second process takes a share.
"""

from concurrent.futures import Future
from contextlib import closing
from typing import TYPE_CHECKING

from baselines import Score
from baselines.dp.first_use import compile_sweep, compile_the_rest
from baselines.dp.forward import sweep
from baselines.dp.store import optimum
from baselines.references import reference_controller
from baselines.scoring.evaluation import evaluate_under
from hevcommon.compiling import lacks_cache
from hevenv import HybridEnv, Task
from hevenv.beliefs.belief import posed
from hevenv.beliefs.errors import Errors

if TYPE_CHECKING:
    from hevbench.parallel.process import SpareCore


def compile_on_two_cores(task: Task) -> None:
    """Every run is scored by DP, whose sweep is half of the work."""
    if task.vehicle.stack or not lacks_cache(sweep):  # a stack has a sweep of its own
        return
    from hevbench.parallel.process import SpareCore

    with closing(SpareCore()) as spare:
        spare.add(compile_sweep)
        compile_the_rest(task)
        spare.wait()


def _solve(task: Task) -> None:
    optimum(task)


def _scores(name: str, tasks: list[Task], errors: Errors) -> list[Score]:
    return evaluate_under(errors, reference_controller(name, tasks[0].vehicle), tasks)


def prepare_validation(
    spare: "SpareCore", rival: str, tasks: list[Task], errors: Errors
) -> Future[list[Score]] | None:
    """The spare core solves DP from the last task, to meet a run that starts with the first."""
    for task in tasks[::-1]:
        spare.add(_solve, posed(task, errors)[0])
    env = HybridEnv(tasks[0].vehicle, errors=errors.as_plain())  # its step compiles meanwhile
    env.reset()
    env.step(env.action_space.sample())
    return spare.add(_scores, rival, tasks, errors)
