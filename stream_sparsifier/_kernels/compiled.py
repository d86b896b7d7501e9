"""The decorators for compiled kernels.

`first_run` and `interpreted` are imported inside the functions, so that they stay out of every kernel's cache key.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba import njit
from numba.core import config
from numba.core.types.misc import unliteral

from stream_sparsifier._kernels.cache import KernelCache
from stream_sparsifier._kernels.pipelines import KernelCompiler, SubkernelCompiler


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile a function that Python calls. It is cached, and releases the GIL.

    Kernels cannot allocate arrays unless given `allocates=True`. In exchange they skip reference counting,
    which otherwise dominates any call that passes a tuple of arrays.
    """
    if function is None:
        return functools.partial(kernel, **options)
    if config.DISABLE_JIT:
        return _uncompiled(function)
    from stream_sparsifier._kernels.first_run import defer_compilation

    dispatcher = _dispatcher(function, nogil=True, pipeline_class=KernelCompiler, **options)
    dispatcher._cache = KernelCache(function)
    defer_compilation(dispatcher)
    return dispatcher


def subkernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile a function that only other kernels call. It is cached as a part of them."""
    if function is None:
        return functools.partial(subkernel, **options)
    if config.DISABLE_JIT:
        return _uncompiled(function)
    dispatcher = _dispatcher(function, no_cpython_wrapper=True, pipeline_class=SubkernelCompiler, **options)
    # Numba would compile it again for each constant that it is called with.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: template(tuple(map(unliteral, arguments)), keywords)
    return dispatcher


def _dispatcher(function: Callable[..., Any], allocates: bool = False, **options: Any) -> Any:
    return njit(_nrt=allocates, no_cfunc_wrapper=True, error_model="numpy", **options)(function)


def _uncompiled(function: Callable[..., Any]) -> Callable[..., Any]:
    from stream_sparsifier._kernels.interpreted.twins import python_twin

    # The twin is made at the first call, when the kernels that it calls have been defined too.
    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        return python_twin(function)(*arguments, **keywords)

    vars(call)["py_func"] = function
    return call
