"""Runs kernels as plain Python under NUMBA_DISABLE_JIT=1, so that a debugger can step through them.

Compiled code differs from NumPy in three ways, which this module imitates: a record's fields are attributes, small
integers widen to 64 bits in arithmetic, and integers wrap around without a warning.
"""

import ctypes
import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """The kernel itself, called with arguments that behave as in compiled code."""

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(_as_in_kernels, arguments), **keywords)

    return call


@functools.cache
def python_twin(kernel: Any) -> Callable[..., Any]:
    """A kernel as Python runs it, with all the kernels that it calls, while compiling stays on for the rest."""
    function = kernel.py_func
    namespace = dict(function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(namespace.get(name), Dispatcher):
            namespace[name] = python_twin(namespace[name])
        elif name in MEMORY_OPERATIONS:
            namespace[name] = MEMORY_OPERATIONS[name]
    return interpreted(FunctionType(function.__code__, namespace))


def _as_in_kernels(value: Any) -> Any:
    if type(value) is np.ndarray:
        return value.view(_KernelArray)
    if isinstance(value, np.void):
        return _Record(value)
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return type(value)(*map(_as_in_kernels, value))
    if isinstance(value, np.integer) and value.itemsize < 8:
        return np.int64(value)
    if type(value) is int:
        return np.int64(value) if value < 2**63 else np.uint64(value)
    return value


class _KernelArray(np.ndarray):
    def __getitem__(self, index: Any) -> Any:
        return _as_in_kernels(super().__getitem__(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(index, value._row if isinstance(value, _Record) else value)

    def __iter__(self) -> Any:
        return map(self.__getitem__, range(len(self)))


class _Record:
    def __init__(self, row: np.void) -> None:
        vars(self)["_row"] = row

    def __getattr__(self, name: str) -> Any:
        return _as_in_kernels(self._row[name])

    def __setattr__(self, name: str, value: Any) -> None:
        self._row[name] = value

    def __repr__(self) -> str:
        return repr(self._row)


def _address(array: np.ndarray, index: int, byte_count: int) -> int:
    offset = int(index) * array.strides[0]
    if byte_count and not 0 <= offset <= offset + byte_count <= len(array) * array.strides[0]:
        raise IndexError(f"{byte_count} bytes at index {index} lie outside an array of length {len(array)}")
    return array.ctypes.data + offset


def _accessors(name: str, stored: Any, widened: Any) -> dict[str, Callable[..., Any]]:
    def load(array: np.ndarray, index: int) -> Any:
        return widened(stored.from_address(_address(array, index, ctypes.sizeof(stored))).value)

    def store(array: np.ndarray, index: int, value: Any) -> None:
        stored.from_address(_address(array, index, ctypes.sizeof(stored))).value = value

    return {f"load_{name}": load, f"store_{name}": store}


def _copy_bytes(target: np.ndarray, target_index: int, source: np.ndarray, source_index: int, count: int) -> None:
    count = int(count)
    ctypes.memmove(_address(target, target_index, count), _address(source, source_index, count), count)


def _no_prefetch(array: np.ndarray, index: int) -> None:
    """Fetching ahead changes speed only."""


MEMORY_OPERATIONS: dict[str, Callable[..., Any]] = {
    **_accessors("i16", ctypes.c_int16, np.int64),
    **_accessors("u32", ctypes.c_uint32, np.int64),
    **_accessors("i64", ctypes.c_int64, np.int64),
    **_accessors("f64", ctypes.c_double, np.float64),
    "copy_bytes": _copy_bytes,
    "prefetch": _no_prefetch,
    "prefetch_pair": _no_prefetch,
}
"""The twins of the intrinsics in `memory.py`. They always check bounds."""
