"""Running independent jobs on the local cores or on a Dask cluster."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from importlib.util import find_spec
from typing import Any, Protocol

import joblib
from joblib.externals.loky.process_executor import TerminatedWorkerError

from hevcommon.cores import usable_cores
from hevcommon.errors import InputError, whole_number


class Workers(Protocol):
    def __call__(
        self, function: Callable[[Any], Any], inputs: Sequence[Any]
    ) -> Iterator[tuple[int, Any]]:
        """Each input's index and result, as they finish."""


def _numbered(function: Callable[[Any], Any], index: int, given: Any) -> tuple[int, Any]:
    return index, function(given)


@contextmanager
def _local_workers(processes: int) -> Iterator[Workers]:
    def spread(function: Callable[[Any], Any], inputs: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        # joblib replaces a worker that has grown, as by importing torch; no job is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        # joblib's workers start afresh, and do not run the user's script again as spawn would.
        pool = joblib.Parallel(
            processes if len(inputs) > 1 else 1, return_as="generator_unordered", batch_size=1
        )
        return pool(joblib.delayed(_numbered)(function, *each) for each in enumerate(inputs))

    try:
        yield spread
    except TerminatedWorkerError:
        raise InputError(
            "a worker process died, from lack of memory or a crash in a controller; "
            "finished work is kept, so run again with --jobs 1"
        ) from None


def workers(jobs: int | None = None, cluster: str | None = None) -> AbstractContextManager[Workers]:
    processes = usable_cores() if jobs is None else whole_number("jobs", jobs, 1)
    if cluster is None:
        return _local_workers(processes)
    if not find_spec("distributed"):
        raise InputError("--cluster needs Dask: pip install dask distributed")
    from hevbench.parallel.cluster import cluster_workers

    return cluster_workers(cluster)
