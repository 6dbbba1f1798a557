"""DP's answers, remembered in memory and on disk, and DP as a controller."""

import contextlib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path

import numpy as np

from baselines.controller import WHOLE_ROUTE, Reference
from baselines.dp.optimum import Optimum
from hevcommon.caches import cache_folder, packages_digest
from hevcommon.cores import usable_cores
from hevcommon.files import ARCHIVE_DAMAGE, replacing
from hevenv import InputError, Task, Trace
from hevenv.task import CODE_DIGEST

SOLVERS_DIGEST = packages_digest("baselines", after=CODE_DIGEST)


def _path_of(task: Task, refinement: int = 1) -> Path:
    return cache_folder() / f"dp-{SOLVERS_DIGEST}" / f"{task.fingerprint}-{refinement}.npz"


def optimum(task: Task, refinement: int = 1) -> Optimum:
    """The task's ``Optimum``. Only plans are stored: their figures are replayed afresh."""
    return _remembered(task.copy(), refinement)  # the caller may yet change theirs


@lru_cache(maxsize=256)
def _remembered(task: Task, refinement: int) -> Optimum:
    path = _path_of(task, refinement)
    with (
        contextlib.suppress(*ARCHIVE_DAMAGE),
        path.open("rb") as file,
        np.load(file, allow_pickle=False) as stored,
    ):
        return Optimum.restored(task, dict(stored))
    solved = Optimum(task, refinement)
    # A read-only disk is no fault.
    with contextlib.suppress(InputError), replacing(path) as temporary:
        np.savez_compressed(temporary, allow_pickle=False, **solved.arrays())
    return solved


def solve_all(tasks: Iterable[Task]) -> list[Optimum]:
    """Solve on all cores. Plain threads do it, since the kernels release the interpreter's lock."""
    pool = ThreadPoolExecutor(usable_cores())
    try:
        return list(pool.map(optimum, tasks))
    finally:
        pool.shutdown(cancel_futures=True)


class Dp(Reference):
    """Drives DP's plan for a task, which is solved once and then kept."""

    name, knowledge, action = "dp", WHOLE_ROUTE, "power"

    def drive(self, task: Task) -> Trace:
        solved = optimum(task)
        return Trace(task, solved.trace().steps, solved.solve_s)
