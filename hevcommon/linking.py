"""Compiling a kernel together with those that it calls.

numba optimises every function with all its callees, and makes machine code and a Python wrapper for
it, although most are only ever called by other kernels. Here a callee stays unoptimised LLVM code,
and the kernel that Python calls is optimised once, as a whole. That halves the wait, but builds on
classes that numba does not make public. So only ``compiling`` imports this, on tested versions.
"""

import contextlib
import gc
import pickle
import sys
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

from numba import types
from numba.core import codegen, compiler
from numba.core.imputils import lower_builtin
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.runtime import rtsys
from numba.core.typing.templates import AbstractTemplate

DAMAGE = (OSError, EOFError, pickle.UnpicklingError)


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


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _Part(_Library):
    """A callee, which only lists its own callees."""

    def finalize(self) -> None:
        self._finalized = True


class _Whole(_Library):
    """A kernel that Python calls."""

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _WholeCompiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()  # it would search the compiler's millions of live objects again and again
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class Kernel(CPUDispatcher):
    """A compiled function. Other kernels see it as a function that is built into them."""

    def __init__(
        self,
        function: Callable[..., Any],
        options: dict[str, Any],
        inline: bool,
        allocates: bool,
        cached: bool = False,
    ) -> None:
        self._made_from = function, options, inline, allocates
        # Without numba's runtime, allocating fails to compile and no references are counted.
        own = {"nopython": True, "no_cfunc_wrapper": True, "_nrt": allocates, "forceinline": inline}
        super().__init__(function, targetoptions=options | own, pipeline_class=_WholeCompiler)
        if cached:
            self.enable_caching()
            self._cache: Any = _ForgivingCache(self._cache)

    def __reduce__(self) -> Any:
        """By name, as a function is; or, if no other process could import it, by its source."""
        module, name = self.py_func.__module__, self.py_func.__qualname__
        if module != "__main__" and getattr(sys.modules.get(module), name, None) is self:
            return name
        return Kernel, self._made_from

    def _as_callee(self, arguments: tuple[types.Type, ...]) -> tuple[Any, Callable[..., Any]]:
        """The signature for these types of argument, and what writes a call of it."""
        flags = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, self.targetoptions)
        flags.no_cpython_wrapper = flags.no_compile = True
        library = _Part(self.targetctx.codegen(), self.py_func.__qualname__)
        callee = compiler.compile_extra(
            self.typingctx, self.targetctx, self.py_func, arguments, None, flags, {}, library
        )
        needed = dict.fromkeys([library, *library._linking_libraries])

        def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.add_linking_libs(needed)
            return context.call_internal(builder, callee.fndesc, signature, values)

        lower_builtin(call, *arguments)(call)
        return callee.signature, call

    @cached_property
    def _numba_type_(self) -> types.Function:
        compiled = cache(self._as_callee)

        class Calls(AbstractTemplate):
            key = self.py_func

            def generic(self, arguments: Any, _keywords: Any) -> Any:
                # A constant is no type of its own, or each would get its own copy of the callee.
                return compiled(tuple(map(types.unliteral, arguments)))[0]

            def get_impl_key(self, signature: Any) -> Any:
                return compiled(signature.args)[1]

        return types.Function(Calls)
