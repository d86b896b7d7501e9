"""Spares a tiny input the wait for a kernel that is not in the cache yet.

Compiling a large kernel takes seconds, in which Python could do the work of a few hundred events itself.
"""

import contextlib
import functools
from typing import Any

from numba.core.dispatcher import Dispatcher

from stream_sparsifier._kernels.interpreted import python_twin


class DeferredKernel:
    """A kernel that is compiled only once the process has asked more than `allowance` units of work of it."""

    always_compile = False
    """Set by `warm_up`, whose purpose is to compile."""

    def __init__(self, kernel: Any, allowance: int) -> None:
        self._kernel = kernel
        self._allowance = allowance

    def can_do_without(self, work: int) -> bool:
        """Whether to do this work in Python. If so, it is taken from the allowance."""
        if self.always_compile or work > self._allowance or _is_available(self._kernel):
            self._allowance = -1
            return False
        self._allowance -= work
        return True

    def for_work(self, work: int) -> Any:
        """The kernel, or its own source run by Python. Both give the same result."""
        return python_twin(self._kernel) if self.can_do_without(work) else self._kernel


def _is_available(kernel: Any) -> bool:
    # Under NUMBA_DISABLE_JIT=1 a kernel is a plain function.
    return not isinstance(kernel, Dispatcher) or bool(kernel.signatures) or _is_on_disk(kernel)


@functools.cache
def _is_on_disk(kernel: Any) -> bool:
    with contextlib.suppress(OSError):
        return bool(kernel._cache._cache_file._load_index())
    return False
