"""A child process that runs one job at a time, and can be stopped when a job hangs."""

import multiprocessing
import operator
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from loky import ProcessPoolExecutor
from loky.process_executor import TerminatedWorkerError

from hevcommon.cores import ONE_THREAD, tune_own_process, usable_cores
from hevcommon.errors import InputError

# loky would take torch and DP's plans for a leak, and restart the worker with a warning.
NO_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
# glibc would give each solver's thread a heap of its own, whose freed memory no other job reuses.
ONE_HEAP = {"MALLOC_ARENA_MAX": "1"}
_DAEMON_FLAG = threading.Lock()


class TimeLimit(NamedTuple):
    """What does not count: ``before`` takes a job's input, and ``after`` turns its result."""

    seconds: float
    before: Callable[[Any], object]
    after: Callable[[Any], Any]


class Overdue:
    """The result of a job that was stopped at its time limit."""


def _follow_parent(lifeline: Connection) -> None:
    """However the parent ends, its children end too. Ctrl-C is the parent's to handle."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()  # nothing is ever sent, and the system closes a dead parent's end
        os._exit(1)

    tune_own_process()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _allowing_children() -> Iterator[None]:
    """A daemon, such as a Dask worker or a worker of the user's own pool, may start no process."""
    own = multiprocessing.current_process()
    with _DAEMON_FLAG:
        was_daemon, own.daemon = own.daemon, False
        try:
            yield
        finally:
            own.daemon = was_daemon


class Process:
    """It starts afresh on first use, and does not run the user's script again as spawn would."""

    def __init__(self, idle_s: float | None = None) -> None:
        self._executor: Any = None
        self._idle_s, self._closed = idle_s, False
        self._lock = threading.Lock()

    def _submit(self, *job: Any) -> Any:
        with self._lock, _allowing_children():
            if self._closed:
                raise InputError("the workers were stopped")
            if self._executor is None:
                self._lifeline = multiprocessing.Pipe(duplex=False)
                self._executor = ProcessPoolExecutor(
                    1, initializer=_follow_parent, initargs=self._lifeline[:1],
                    timeout=self._idle_s,
                    env=ONE_THREAD | ONE_HEAP | NO_RESTARTS | dict(os.environ),
                )  # fmt: skip
            return self._executor.submit(*job)

    def run(self, function: Callable[[Any], Any], given: Any, limit: TimeLimit | None) -> Any:
        try:
            if limit is None:
                return self._submit(function, given).result()
            self._submit(limit.before, given).result()
            job = self._submit(function, given)
            try:
                job.exception(limit.seconds)
            except TimeoutError:
                self._kill()
                return Overdue()
            return self._submit(limit.after, job.result()).result()
        except TerminatedWorkerError:
            self._kill()
            raise InputError(
                "a worker process died, from lack of memory or a crash in a controller; "
                "finished work is kept, so run again with --jobs 1"
            ) from None

    def _kill(self) -> None:
        with self._lock:
            executor, self._executor = self._executor, None
        if executor:
            executor.shutdown(kill_workers=True)

    def close(self) -> None:
        self._closed = True
        self._kill()


class ProcessPerThread:
    """Each calling thread gets its own. Threads of one process would share torch's generator.

    A process that has had no job for ``idle_s`` ends, and starts again if one comes.
    """

    def __init__(self, idle_s: float | None = None) -> None:
        self._processes: dict[int, Process] = {}
        self._idle_s, self._closed = idle_s, False

    def run(self, function: Callable[[Any], Any], given: Any, limit: TimeLimit | None) -> Any:
        process = self._processes.setdefault(threading.get_ident(), Process(self._idle_s))
        if self._closed:
            process.close()
        return process.run(function, given, limit)

    def close(self) -> None:
        self._closed = True
        for process in list(self._processes.values()):
            process.close()


class SpareCore:
    """Fills caches in another process, job after job. Whoever needs them later meets any error."""

    def __init__(self) -> None:
        self._process, self._thread = Process(), ThreadPoolExecutor(1)
        self._jobs: list[Future[Any]] = []

    def add(self, function: Callable[..., Any], *given: Any, **named: Any) -> Future[Any] | None:
        """None if no core is spare."""
        if usable_cores() < 2:
            return None
        job = partial(function, *given, **named)
        self._jobs.append(self._thread.submit(self._process.run, operator.call, job, None))
        return self._jobs[-1]

    @property
    def finished(self) -> bool:
        """Whether it has had jobs, and all have gone well."""
        return bool(self._jobs) and all(job.done() and not job.exception() for job in self._jobs)

    def wait(self) -> None:
        wait(self._jobs)

    def close(self) -> None:
        self._process.close()
        self._thread.shutdown(wait=False)
