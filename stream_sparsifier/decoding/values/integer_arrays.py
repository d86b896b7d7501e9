"""Hyperedges whose ids and vertices are integer arrays, packed by a kernel with no Python object for each.

Like the scanner, it refuses nothing. Whatever is unusual or wrong is declined, and then takes the general path.
"""

from typing import Any, NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import PADDING, store_i16
from stream_sparsifier.decoding import packed
from stream_sparsifier.decoding.batch import Batch
from stream_sparsifier.decoding.packed_header import write_header
from stream_sparsifier.events import MAX_TIMESTAMP, MAX_VERTICES, MAX_WEIGHT, MIN_TIMESTAMP, MIN_WEIGHT

_LARGEST_INTEGER = 2**63 - 1
_MINUS, _ZERO = b"-0"


class _Insertions(NamedTuple):
    ids: Array  # int64, one a hyperedge; empty if they are copies
    starts: Array  # int64, one a hyperedge and one more
    pins: Array  # int64
    weights: Array  # float64, one a hyperedge
    times: Array  # int64, one a hyperedge


def integer_insertions(ids: Any, starts: Array, pins: Any, weights: Any, times: Any) -> Batch | None:
    """A batch of inserts, or None to decline. The caller has checked `starts` and the lengths of the rest."""
    count = len(starts) - 1
    ids = np.zeros(0, np.int64) if ids is None else ids
    weights = np.ones(count) if weights is None else weights
    if not (
        _are_integers(ids, -_LARGEST_INTEGER, _LARGEST_INTEGER)
        and _are_integers(pins, -_LARGEST_INTEGER, _LARGEST_INTEGER)
        and _are_integers(np.diff(starts), 0, MAX_VERTICES)
        and (times is None or _are_integers(times, MIN_TIMESTAMP, MAX_TIMESTAMP))
        and type(weights) is np.ndarray
        and weights.dtype.kind in "iuf"
        and not unacceptable_weights(weights.astype(np.float64)).any()
    ):
        return None
    insertions = _Insertions(
        ids=_for_kernel(ids),
        starts=_for_kernel(starts),
        pins=_for_kernel(pins),
        weights=np.abs(weights, dtype=np.float64),  # -0.0 is the same weight as 0.
        times=np.full(count, packed.NO_TIME) if times is None else _for_kernel(times),
    )
    most_bytes = count * (packed.HEADER.size + _longest_text(ids)) + len(pins) * (2 + _longest_text(pins))
    data = np.zeros(most_bytes + PADDING, np.uint8)
    byte_starts = np.zeros(count + 1, np.int64)
    _pack_insertions(insertions, data, byte_starts)
    return Batch(data, byte_starts, np.arange(count + 1), all_refusals=[], first=0, end=count)


def unacceptable_weights(weights: Array) -> Array:
    """Marks the weights that an insert would refuse."""
    return ~((weights == 0) | ((weights >= MIN_WEIGHT) & (weights <= MAX_WEIGHT)))


def _are_integers(values: Any, lowest: int, highest: int) -> bool:
    if type(values) is not np.ndarray or values.dtype.kind not in "iu":
        return False
    return lowest <= int(values.min(initial=0)) and int(values.max(initial=0)) <= highest


def _for_kernel(values: Array) -> Array:
    return np.require(values, np.int64, ["C", "W", "A"])


def _longest_text(values: Array) -> int:
    return max(len(str(values.min(initial=0))), len(str(values.max(initial=0))))


@kernel
def _pack_insertions(insertions: _Insertions, data: Array, byte_starts: Array) -> None:
    """Write the events into `data` as `packed.pack` would, and where each ends into `byte_starts[1:]`."""
    for edge in range(len(insertions.weights)):
        event = byte_starts[edge]
        at = event + packed.AT_LABELS
        for pin in range(insertions.starts[edge], insertions.starts[edge + 1]):
            length = _write_decimal(data, at + 2, insertions.pins[pin])
            store_i16(data, at, length)
            at += 2 + length
        id_length = packed.NO_ID
        if len(insertions.ids):
            id_length = _write_decimal(data, at, insertions.ids[edge])
            at += id_length
        label_count = insertions.starts[edge + 1] - insertions.starts[edge]
        weight = insertions.weights[edge]
        write_header(data, event, at, packed.INSERT, id_length, label_count, weight, insertions.times[edge])
        byte_starts[edge + 1] = at


@subkernel
def _write_decimal(data: Array, at: int, value: int) -> int:
    """Returns the number of characters written."""
    sign_length = 1 if value < 0 else 0
    data[at] = _MINUS  # A digit overwrites it unless the value is negative.
    length = sign_length + 1
    rest = abs(value)
    while rest >= 10:
        rest //= 10
        length += 1
    rest = abs(value)
    for place in range(at + length - 1, at + sign_length - 1, -1):
        data[place] = _ZERO + rest % 10
        rest //= 10
    return length
