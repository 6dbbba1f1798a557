"""Running independent jobs on the local cores or on a Dask cluster."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from importlib.util import find_spec
from typing import Any

from hevbench.parallel import collecting
from hevbench.parallel.collecting import UNWATCHED, Watch, Workers, collect
from hevbench.parallel.process import Overdue, ProcessPerThread, TimeLimit
from hevcommon.cores import usable_cores
from hevcommon.errors import InputError, whole_number


def _within_limit(function: Callable[[Any], Any], given: Any, limit: TimeLimit) -> Any:
    """A thread cannot be stopped, but it can be left behind."""
    limit.before(given)
    results: list[Any] = []
    thread = threading.Thread(target=lambda: results.append(function(given)), daemon=True)
    thread.start()
    thread.join(limit.seconds)
    return limit.after(results[0]) if results else Overdue()


def in_this_process(
    function: Callable[[Any], Any], inputs: Sequence[Any], watch: Watch = UNWATCHED
) -> Iterator[tuple[int, Any]]:
    for index, given in enumerate(inputs):
        if watch.wants(index):
            notice = threading.Timer(collecting.PATIENCE_S, watch.waiting_for, [index])
            notice.start()
            try:
                limit = watch.limit
                result = _within_limit(function, given, limit) if limit else function(given)
            finally:
                notice.cancel()
            yield index, result


@contextmanager
def _local_workers(count: int) -> Iterator[Workers]:
    processes, threads = ProcessPerThread(), ThreadPoolExecutor(count)

    def spread(
        function: Callable[[Any], Any], inputs: Sequence[Any], watch: Watch = UNWATCHED
    ) -> Iterator[tuple[int, Any]]:
        if min(count, len(inputs)) < 2 and watch.limit is None:
            return in_this_process(function, inputs, watch)
        jobs = (threads.submit(processes.run, function, given, watch.limit) for given in inputs)
        return collect(dict(enumerate(jobs)), watch)

    try:
        yield spread
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        processes.close()


def workers(jobs: int | None = None, cluster: str | None = None) -> AbstractContextManager[Workers]:
    processes = usable_cores() if jobs is None else whole_number("jobs", jobs, 1)
    if cluster is None:
        return _local_workers(processes)
    if not find_spec("distributed"):
        raise InputError("--cluster needs Dask: pip install dask distributed")
    from hevbench.parallel.cluster import cluster_workers

    return cluster_workers(cluster)
