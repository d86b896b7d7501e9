"""Spares a tiny input the wait for kernels that are not in the cache yet.

Compiling a large kernel takes seconds, in which Python can do the work of a few hundred events itself. So Python runs
such kernels, until one is given large arrays or the time for this is used up. The result is the same either way.
"""

import functools
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher, OmittedArg

_MOST_BYTES = 2**19
"""In all the arrays of one call. The engine's arrays reach this at about 400 sets."""
_MOST_SECONDS = 4.0
"""Of processor time in one process: a small part of the time that compiling takes."""

_seconds_left = _MOST_SECONDS
_recorded_calls: dict[Any, tuple[Any, ...]] | None = None


def compile_from_now_on() -> None:
    """Run no more kernels in Python in this process."""
    global _seconds_left
    _seconds_left = -math.inf


def kernels_called_by(task: Callable[[], None]) -> dict[Any, tuple[Any, ...]]:
    """Run a task without compiling. Returns the kernels that it calls, in order, with their arguments' types."""
    global _recorded_calls
    calls: dict[Any, tuple[Any, ...]] = {}
    _recorded_calls = calls
    try:
        task()
    finally:
        _recorded_calls = None
    return calls


def should_avoid(kernel: Any, byte_count: int) -> bool:
    """Whether work on so many bytes is better done without this kernel, because it would have to be compiled first."""
    if byte_count > _MOST_BYTES:
        compile_from_now_on()
    # Under NUMBA_DISABLE_JIT=1 a kernel is a plain function.
    return _seconds_left > 0 and isinstance(kernel, Dispatcher) and not _is_available(kernel)


def defer_compilation(kernel: Any) -> None:
    """Numba asks `_compile_for_args` for something to call only while it has no code, so later calls cost nothing."""
    compile_for = kernel._compile_for_args

    def twin_or_compiled(*arguments: Any) -> Any:
        if _recorded_calls is not None:
            _recorded_calls.setdefault(kernel, tuple(map(kernel.typeof_pyval, arguments)))
            return _timed_twin(kernel) or compile_for(*arguments)
        twin = _timed_twin(kernel) if should_avoid(kernel, _byte_count(arguments)) else None
        return twin or compile_for(*arguments)

    kernel._compile_for_args = twin_or_compiled


def _is_available(kernel: Any) -> bool:
    return bool(kernel.signatures) or _was_on_disk(kernel)


@functools.cache
def _was_on_disk(kernel: Any) -> bool:
    return kernel._cache.has_entry()


def _byte_count(value: Any) -> int:
    if isinstance(value, tuple):
        return sum(map(_byte_count, value))
    return value.nbytes if isinstance(value, np.ndarray) else 0


@functools.cache
def _timed_twin(kernel: Any) -> Callable[..., Any] | None:
    from stream_sparsifier._kernels.interpreted.twins import NoTwinError, python_twin

    try:
        twin = python_twin(kernel.py_func)
    except NoTwinError:
        return None

    def call(*arguments: Any) -> Any:
        global _seconds_left
        started = time.thread_time()
        result = twin(*(value.value if isinstance(value, OmittedArg) else value for value in arguments))
        _seconds_left -= time.thread_time() - started
        return result

    return call
