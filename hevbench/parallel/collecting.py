"""Taking the results of jobs as they finish, wherever they run."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

from hevbench.parallel.process import TimeLimit

POLL_S, PATIENCE_S = 0.02, 120.0


class Watch:
    """A caller's say in jobs that it has sent. Jobs are named by their index."""

    limit: TimeLimit | None = None

    def wants(self, index: int) -> bool:
        return True

    def waiting_for(self, index: int) -> None:
        """Called when no job has finished for a long time."""


UNWATCHED = Watch()


class Workers(Protocol):
    def __call__(
        self, function: Callable[[Any], Any], inputs: Sequence[Any], watch: Watch = UNWATCHED
    ) -> Iterator[tuple[int, Any]]:
        """Each input's index and result, as they finish."""


def collect(futures: dict[int, Any], watch: Watch) -> Iterator[tuple[int, Any]]:
    """Lets go of each future as it ends: Dask would run a held one again if its worker left."""
    since = time.monotonic()
    while futures:
        index = next((index for index, future in futures.items() if future.done()), None)
        if index is not None:
            yield index, futures.pop(index).result()
            since = time.monotonic()
            for unwanted in [each for each in futures if not watch.wants(each)]:
                futures.pop(unwanted).cancel()
        elif time.monotonic() - since > PATIENCE_S:
            watch.waiting_for(min(futures))
            since = time.monotonic()
        else:
            time.sleep(POLL_S)
