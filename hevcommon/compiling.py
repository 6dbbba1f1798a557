"""The ``kernel`` decorator: numba compilation, with a cache that neither goes stale nor fails.

numba checks only a function's own file, so an edited callee or constant elsewhere would be
served from the old cache. Here a module's cache folder is named after a hash of all that it
imports.

No kernel allocates: its caller hands it every array. A record does not keep its array alive in
numba, so ``np.empty(1, dtype)[0]`` in a kernel would point at freed memory.
"""

import contextlib
import inspect
import os
import pickle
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
from numba.core.runtime import rtsys

from hevcommon.caches import module_digest
from hevcommon.linking import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])
DAMAGE = (OSError, EOFError, pickle.UnpicklingError)
# Without numba's runtime, allocating fails to compile and no time goes on counting references.
NO_RUNTIME = {"_nrt": False}


class _ForgivingCache:
    """numba's own cache raises on a full disk, and on a damaged file at every later start."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own method first imports its whole compiler, but loading needs only the runtime.
        rtsys.initialize(context)
        try:
            return self._cache._load_overload(signature, context)
        except DAMAGE:
            with contextlib.suppress(OSError):
                self._cache.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(*DAMAGE):
            self._cache.save_overload(*arguments)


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


def _compiled(function: Function, **options: Any) -> Function:
    folder = _cache_folder(Path(inspect.getfile(function)))
    users_setting = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or users_setting  # numba reads it while decorating
    try:
        dispatcher = Kernel(function, {"nogil": True, "error_model": "numpy", **options})
        if folder:
            dispatcher.enable_caching()
            dispatcher._cache = _ForgivingCache(dispatcher._cache)
    finally:
        numba.config.CACHE_DIR = users_setting
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile on first use. ``fastmath`` stays off, since infinity marks what is infeasible."""
    return _compiled(function, **NO_RUNTIME)


def inlined(function: Function) -> Function:
    """A kernel that is built into its callers: faster in a hot loop, but slower to compile."""
    return _compiled(function, forceinline=True, **NO_RUNTIME)


def allocating(function: Function) -> Function:
    """A compiled function that may make arrays, and so must use no records."""
    return _compiled(function)


def lacks_cache(compiled: Any) -> bool:
    """Whether a kernel is yet to be compiled, into a cache that another process could fill."""
    folder = _cache_folder(Path(inspect.getfile(compiled.py_func)))
    if compiled.signatures or folder is None:
        return False
    return not any(Path(folder).rglob(f"*.{compiled.__name__}-*.nbi"))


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


def clock_s() -> float:
    """A clock for timing work, which stands still while numba compiles."""
    return time.perf_counter() - _compiling.spent_s
