"""Arrays, records and numbers that behave as they do in compiled code.

Numba differs from NumPy in these ways: a record's fields are attributes, small integers widen to 64 bits in
arithmetic and wrap around when stored, and a float32 widens when it meets any other type, even a Python number.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np


def as_in_kernels(value: Any) -> Any:
    convert = _CONVERSIONS.get(type(value))
    if convert is not None:
        return convert(value)
    if isinstance(value, tuple):
        return _map_tuple(as_in_kernels, value)
    return value


def as_returned(value: Any) -> Any:
    """A kernel's result as its caller gets it: in Python's own numbers."""
    if isinstance(value, tuple):
        return _map_tuple(as_returned, value)
    if isinstance(value, np.generic):
        return value.item()
    return float(value) if isinstance(value, Float32) else value


def as_int64(value: int) -> Any:
    return np.int64(value) if value < 2**63 else np.uint64(value)


def _map_tuple(function: Callable[[Any], Any], values: Any) -> Any:
    return getattr(values, "_make", tuple)(map(function, values))


def _float32_operator(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def apply(left: Any, right: Any) -> Any:
        result = operation(np.float64(left), right)
        return Float32(result) if isinstance(right, Float32) else result

    return apply


class Float32(float):
    """It stays a float32 only in arithmetic with another one."""

    def __new__(cls, value: Any) -> "Float32":
        return super().__new__(cls, np.float32(value))

    __add__ = _float32_operator(operator.add)
    __sub__ = _float32_operator(operator.sub)
    __mul__ = _float32_operator(operator.mul)
    __truediv__ = _float32_operator(operator.truediv)

    def __neg__(self) -> "Float32":
        return Float32(-float(self))

    def __abs__(self) -> "Float32":
        return Float32(abs(float(self)))


class _KernelArray(np.ndarray):
    def __getitem__(self, index: Any) -> Any:
        return as_in_kernels(super().__getitem__(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        try:
            super().__setitem__(index, value._row if isinstance(value, _Record) else value)
        except OverflowError:
            super().__setitem__(index, np.asarray(value).astype(self.dtype))

    def __iter__(self) -> Any:
        return map(self.__getitem__, range(len(self)))


class _Record:
    def __init__(self, row: np.void) -> None:
        vars(self)["_row"] = row

    def __getattr__(self, name: str) -> Any:
        return as_in_kernels(self._row[name])

    def __setattr__(self, name: str, value: Any) -> None:
        try:
            self._row[name] = value
        except OverflowError:
            self._row[name] = np.asarray(value).astype(self._row.dtype[name])

    __getitem__ = __getattr__
    __setitem__ = __setattr__

    def __repr__(self) -> str:
        return repr(self._row)


_CONVERSIONS: dict[type, Callable[[Any], Any]] = {
    np.ndarray: lambda array: array.view(_KernelArray),
    np.void: _Record,
    np.float32: Float32,
    int: as_int64,
    **dict.fromkeys((np.int8, np.int16, np.int32, np.uint8, np.uint16, np.uint32), np.int64),
}
