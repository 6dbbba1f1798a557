"""How much may run at once."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

LIMIT = "LOKY_MAX_CPU_COUNT"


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
