"""Numba's compiler, less the work that kernels do not need.

Numba takes every function for one that Python may call. It optimises each together with all that it calls, and makes
machine code of it. A subkernel at depth five would go through that six times.
"""

from typing import Any

from numba import _dynfunc
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_WRAPPER_PREFIX = "_ZN7cpython"


class SubkernelCompiler(Compiler):
    """Stops at LLVM's intermediate code, which the calling kernel links in."""

    def compile_extra(self, function: Any) -> Any:
        context = self.state.targetctx  # A copy, for this function alone.
        context.get_executable = _placeholder
        self.state.library = _SubkernelLibrary(context.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _SubkernelLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """The calling kernel is optimised as a whole."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _placeholder(library: Any, descriptor: Any, environment: Any) -> Any:
    """Numba files a function under its entry point, so it needs one even without an address."""
    return _dynfunc.make_function(descriptor.lookup_module(), descriptor.qualname, "", 0, environment, (library,))


class KernelCompiler(Compiler):
    """Leaves unoptimised the wrapper that unpacks Python's arguments, which would get its own copy of the kernel."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _KernelLibrary(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith(_WRAPPER_PREFIX):
                function.attributes.add("optnone")
                function.attributes.add("noinline")  # LLVM requires it beside optnone.
        super().add_ir_module(module)
