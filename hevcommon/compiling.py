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
import logging
import os
import tempfile
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event

from hevcommon.caches import module_digest
from hevcommon.packages import PACKAGES

Function = TypeVar("Function", bound=Callable[..., Any])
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


class _Announcing(event.Listener):
    def on_start(self, happening: Any) -> None:
        if happening.data["dispatcher"].py_func.__module__.split(".")[0] in PACKAGES:
            logging.getLogger(__name__).info(COMPILING)

    def on_end(self, _: Any) -> None:
        pass


class _Compiling(event.Listener, threading.local):
    """The time that this thread has spent compiling kernels, or loading them from the cache."""

    depth, spent_s = 0, 0.0

    def on_start(self, _: Any) -> None:
        self.depth += 1
        self.spent_s -= time.perf_counter() if self.depth == 1 else 0.0

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        self.spent_s += time.perf_counter() if self.depth == 0 else 0.0


_compiling = _Compiling()
event.register("numba:compiler_lock", _compiling)
event.register("numba:compile", _Announcing())


def clock_s() -> float:
    """A clock for timing work, which stands still while numba compiles."""
    return time.perf_counter() - _compiling.spent_s
