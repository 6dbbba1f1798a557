"""Shortening the first run after an install, which has every kernel to compile."""

from contextlib import closing

from baselines.dp.first_use import compile_sweep, compile_the_rest
from baselines.dp.forward import sweep
from hevcommon.compiling import lacks_cache
from hevenv import Task


def compile_on_two_cores(task: Task) -> None:
    """Every run is scored by DP. numba compiles on one thread, so the sweep gets a process."""
    if task.vehicle.stack or not lacks_cache(sweep):  # a stack has a sweep of its own
        return
    from hevbench.parallel.process import SpareCore

    with closing(SpareCore(compile_sweep, None)) as spare:
        spare.start()
        compile_the_rest(task)
        spare.wait()
