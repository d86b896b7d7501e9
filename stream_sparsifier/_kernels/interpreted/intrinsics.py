"""The twins of the intrinsics in `memory.py` and `simd.py`, which Python cannot call. They always check bounds."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from stream_sparsifier._kernels import memory, simd


def _address(array: np.ndarray, index: int, byte_count: int) -> int:
    offset = int(index) * array.strides[0]
    if byte_count and not 0 <= offset <= offset + byte_count <= len(array) * array.strides[0]:
        raise IndexError(f"{byte_count} bytes at index {index} lie outside an array of length {len(array)}")
    return array.ctypes.data + offset


def _accessors(name: str, stored: Any, widened: Any) -> dict[Any, Callable[..., Any]]:
    def load(array: np.ndarray, index: int) -> Any:
        return widened(stored.from_address(_address(array, index, ctypes.sizeof(stored))).value)

    def store(array: np.ndarray, index: int, value: Any) -> None:
        stored.from_address(_address(array, index, ctypes.sizeof(stored))).value = value

    return {getattr(memory, f"load_{name}"): load, getattr(memory, f"store_{name}"): store}


def _copy_bytes(target: np.ndarray, target_index: int, source: np.ndarray, source_index: int, count: int) -> None:
    count = int(count)
    ctypes.memmove(_address(target, target_index, count), _address(source, source_index, count), count)


def _no_prefetch(array: np.ndarray, index: int) -> None:
    """Fetching ahead changes speed only."""


def _lanewise(operation: np.ufunc) -> tuple[Any, Any]:
    """An operator of `_Lanes`, and its reflection."""

    def apply(left: Any, right: Any) -> "_Lanes":
        operands = (side.values if isinstance(side, _Lanes) else np.float32(side) for side in (left, right))
        return _Lanes(operation(*operands))

    return apply, lambda right, left: apply(left, right)


class _Lanes:
    __array_ufunc__ = None  # NumPy's numbers then leave the operators to this class.

    def __init__(self, values: Any) -> None:
        self.values = np.array(values, np.float32)

    __add__, __radd__ = _lanewise(np.add)
    __sub__, __rsub__ = _lanewise(np.subtract)
    __mul__, __rmul__ = _lanewise(np.multiply)
    __truediv__, __rtruediv__ = _lanewise(np.divide)

    def __repr__(self) -> str:
        return repr(self.values)


def _load_lanes(rows: np.ndarray, row: int) -> _Lanes:
    return _Lanes(rows[row])


def _store_lanes(rows: np.ndarray, row: int, lanes: _Lanes) -> None:
    rows[row] = lanes.values


def _signs32(bits: int) -> _Lanes:
    is_set = int(bits) % 2**32 >> np.arange(32) & 1
    return _Lanes(np.where(is_set, 32**-0.5, -(32**-0.5)))


def _total(lanes: _Lanes) -> np.float64:
    values = lanes.values
    while half := len(values) // 2:
        values = values[:half] + values[half:]
    return np.float64(values[0])


def _chooser(prefers_left: np.ufunc) -> Callable[[_Lanes, _Lanes], _Lanes]:
    return lambda left, right: _Lanes(np.where(prefers_left(left.values, right.values), left.values, right.values))


def _where_equal(left: _Lanes, right: _Lanes, lanes: _Lanes) -> _Lanes:
    return _Lanes(np.where(left.values == right.values, lanes.values, 0))


INTRINSIC_TWINS: dict[Any, Callable[..., Any]] = {
    **_accessors("i16", ctypes.c_int16, np.int64),
    **_accessors("u32", ctypes.c_uint32, np.int64),
    **_accessors("i64", ctypes.c_int64, np.int64),
    **_accessors("f64", ctypes.c_double, np.float64),
    memory.copy_bytes: _copy_bytes,
    memory.prefetch: _no_prefetch,
    memory.prefetch_pair: _no_prefetch,
    simd.load16: _load_lanes,
    simd.load32: _load_lanes,
    simd.zeros16: lambda: _Lanes(np.zeros(16)),
    simd.zeros32: lambda: _Lanes(np.zeros(32)),
    simd.store: _store_lanes,
    simd.signs32: _signs32,
    simd.total: _total,
    simd.maximum: _chooser(np.greater),
    simd.minimum: _chooser(np.less),
    simd.where_equal: _where_equal,
}
