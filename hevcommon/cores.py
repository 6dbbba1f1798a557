"""Making use of the cores."""

import gc
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from hevcommon.errors import NO_ROOM

LIMIT = "LOKY_MAX_CPU_COUNT"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
NEW_OBJECTS_A_COLLECTION = 200_000


def _leave_failed_writes_to_the_main_thread(failure: threading.ExceptHookArgs) -> None:
    """TensorBoard's writer thread hands a full disk to its caller, and would also print it."""
    if getattr(failure.exc_value, "errno", None) not in NO_ROOM:
        threading.__excepthook__(failure)


def tune_own_process() -> None:
    """For the command and its workers, never for a user's program. Call it before NumPy loads."""
    # The matrices are small, and a thread that spins would take a worker's core.
    os.environ.update(ONE_THREAD | dict(os.environ))
    # numba, torch and matplotlib hold millions of objects, which each collection searches again.
    gc.set_threshold(NEW_OBJECTS_A_COLLECTION)
    threading.excepthook = _leave_failed_writes_to_the_main_thread


def usable_cores() -> int:
    """Within this process's affinity and a container's quota."""
    from loky import cpu_count  # only what runs in parallel pays for the import

    return int(cpu_count())


@contextmanager
def at_most_cores(count: int) -> Iterator[None]:
    before, os.environ[LIMIT] = os.environ.get(LIMIT), str(count)
    try:
        yield
    finally:
        del os.environ[LIMIT]
        os.environ.update({LIMIT: before} if before else {})
