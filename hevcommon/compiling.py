"""The ``kernel`` decorator: numba compilation, with a cache that neither goes stale nor fails.

numba checks only a function's own file, so an edited callee or constant elsewhere would be
served from the old cache. Here a module's cache folder is named after a hash of all that it
imports.

No kernel allocates: its caller hands it every array. A record does not keep its array alive in
numba, so ``np.empty(1, dtype)[0]`` in a kernel would point at freed memory.

On the versions of numba that it is tested with, ``linking`` halves the wait. Any other gets plain
``njit``, and the same results.
"""

import inspect
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event

from hevcommon.caches import module_digest

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")
LINKED_VERSIONS = ("0.68.",)
INTERPRETED = bool(numba.config.DISABLE_JIT)
LINKED = numba.__version__.startswith(LINKED_VERSIONS) and not INTERPRETED
COMPILING = "compiling what this command needs; later runs reuse it"


@cache
def _cache_folder(module: Path) -> str | None:
    """Where the kernels of that module are cached, or None if nowhere is writable."""
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir()) / "hevenv"
    checked = "-checked" if numba.config.BOUNDSCHECK else ""  # numba's own key leaves this out
    target = root / "kernels" / f"{module.stem}-{module_digest(module)}{checked}"
    try:
        target.mkdir(mode=0o700, parents=True, exist_ok=True)  # private: the files are pickles
        tempfile.TemporaryFile(dir=target).close()
    except OSError:
        return None
    return str(target)


def _compiled(function: Function, inline: bool = False, allocates: bool = False) -> Function:
    if INTERPRETED:
        return function
    folder = _cache_folder(Path(inspect.getfile(function)))
    options = {"nogil": True, "error_model": "numpy"}
    users_setting = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or users_setting  # numba reads it while decorating
    try:
        if not LINKED:
            return cast(Function, numba.njit(function, cache=bool(folder), **options))
        from hevcommon.linking import Kernel

        return cast(Function, Kernel(function, options, inline, allocates, cached=bool(folder)))
    finally:
        numba.config.CACHE_DIR = users_setting


def kernel(function: Function) -> Function:
    """Compile on first use. ``fastmath`` stays off, since infinity marks what is infeasible."""
    return _compiled(function)


def inlined(function: Function) -> Function:
    """A kernel that is built into its callers: faster in a hot loop, but slower to compile."""
    return _compiled(function, inline=True)


def allocating(function: Function) -> Function:
    """A compiled function that may make arrays, and so must use no records."""
    return _compiled(function, allocates=True)


def lacks_cache(compiled: Any) -> bool:
    """Whether a kernel is yet to be compiled, into a cache that another process could fill."""
    if INTERPRETED or compiled.signatures:
        return False
    folder = _cache_folder(Path(inspect.getfile(compiled.py_func)))
    return folder is not None and not any(Path(folder).rglob(f"*.{compiled.__name__}-*.nbi"))


class _CompilerTimer(event.TimingListener):
    """The time that one thread spends compiling kernels, or loading them from the cache."""

    def __init__(self) -> None:
        super().__init__()
        self._thread = threading.current_thread()

    def notify(self, happening: event.Event) -> None:
        if threading.current_thread() is self._thread:
            super().notify(happening)


def timed(work: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    """The result of ``work``, and the seconds that it took apart from numba's compiling."""
    began_s = time.perf_counter()
    with event.install_listener("numba:compiler_lock", _CompilerTimer()) as compiler:
        result = work(*arguments)
    return result, time.perf_counter() - began_s - (compiler.duration if compiler.done else 0.0)


class _FirstCompile(event.Listener):
    def __init__(self) -> None:
        self._has_said = False

    def on_start(self, _: event.Event) -> None:
        if not self._has_said:
            self._has_said = True
            print(f"hevbench: {COMPILING}", file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
        pass


def saying_when_it_compiles() -> AbstractContextManager[object]:
    """For the command, which would otherwise seem to hang on its first run."""
    return event.install_listener("numba:compile", _FirstCompile())
