"""Events given as Python or NumPy values, through the same checks as JSON."""

import math
import reprlib
from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import pairwise, repeat
from typing import Any

import msgspec
import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.decoding.batch import Batch
from stream_sparsifier.decoding.decoder import Decoder
from stream_sparsifier.decoding.records import RecordRules
from stream_sparsifier.decoding.values.integer_arrays import integer_insertions
from stream_sparsifier.errors import EventError, InputError
from stream_sparsifier.events import Event, parse_timestamp
from stream_sparsifier.interop.scalars import is_table, plain, plain_time

_PLAIN_COLLECTIONS = (list, tuple, set, frozenset)
_LABEL_TYPES = (int, str)


def milliseconds(timestamp: Any) -> int:
    """Epoch milliseconds, from those, ISO 8601, a `datetime`, a `date` or a `datetime64`."""
    return parse_timestamp(plain_time(timestamp))


def pack_event(rules: RecordRules, op: str, identifier: Any, vertices: Any, weight: Any, time: int | None) -> bytes:
    """The arguments of `insert` or `delete` as a packed event. Raises `EventError`."""
    if type(vertices) in _PLAIN_COLLECTIONS or _is_collection(vertices):
        vertices = list(map(plain, vertices))
    identifier = plain(identifier)
    weight = plain(weight)
    try:
        return rules.pack_event({"op": op, "id": identifier, "vertices": vertices, "weight": weight, "timestamp": time})
    except EventError as error:
        # Types are looked at only now, so that a good event does not pay for it.
        raise _wrong_type(identifier, vertices, weight) or error from None


def insertions(decoder: Decoder, ids: Any, starts: Any, pins: Any, weights: Any, timestamps: Any) -> Batch:
    """The arguments of `insert_arrays` as a batch with no refusal. Raises `InputError`."""
    starts = np.asarray(starts)
    pins = _column(pins, "pins")
    are_integers = starts.ndim == 1 and len(starts) and starts.dtype.kind in "iu"
    if not are_integers or starts[0] != 0 or starts[-1] != len(pins) or (starts[1:] < starts[:-1]).any():
        raise InputError("`starts` must be whole numbers that rise from 0 to the number of pins")
    count = len(starts) - 1
    ids = None if ids is None else _id_column(ids)
    weights = None if weights is None else _column(weights, "weights")
    times = None if timestamps is None else _times(_column(timestamps, "timestamps"))
    if any(column is not None and len(column) != count for column in (ids, weights, times)):
        raise InputError(f"`starts` describes {count} hyperedges, so ids, weights and timestamps must be as many")
    lacks_times = decoder.timed and times is None
    if not lacks_times and (batch := integer_insertions(ids, starts, pins, weights, times)) is not None:
        return batch
    return _insertions_through_json(decoder, ids, starts, pins, weights, times)


def _insertions_through_json(decoder: Decoder, ids: Any, starts: Array, pins: Any, weights: Any, times: Any) -> Batch:
    absent = [None] * (len(starts) - 1)
    pins = _listed(pins, "pins")
    ids = absent if ids is None else _listed(ids, "ids")
    weights = absent if weights is None else _listed(weights, "weights")
    times = absent if times is None else list(map(parse_timestamp, times.tolist()))
    vertices = (pins[start:end] for start, end in pairwise(starts.tolist()))
    batch = _decoded(decoder, map(Event, repeat(None), ids, vertices, weights, times))
    for number, cause, message in batch.refusals:
        wrong_type = _wrong_type(ids[number], pins[starts[number] : starts[number + 1]], weights[number])
        raise EventError(f"hyperedge {number}: {wrong_type or message}", cause)
    return batch


def deletions(decoder: Decoder, ids: Any) -> Batch:
    """The argument of `delete_arrays` as a batch with no refusal. Raises `InputError`."""
    ids = _listed(_id_column(ids), "ids")
    batch = _decoded(decoder, map(Event, repeat("delete"), ids))
    for number, cause, message in batch.refusals:
        raise EventError(f"hyperedge {number}: {_wrong_type(ids[number], None, None) or message}", cause)
    return batch


def _is_collection(values: Any) -> bool:
    is_scalar_array = getattr(values, "ndim", 1) == 0
    is_one_value = isinstance(values, str | bytes | bytearray) or is_scalar_array
    return isinstance(values, Iterable) and not (is_one_value or isinstance(values, Mapping) or is_table(values))


def _wrong_type(identifier: Any, vertices: Any, weight: Any) -> EventError | None:
    """The refusal of the first argument that has the wrong type, in Python's terms."""
    if identifier is not None and type(identifier) not in _LABEL_TYPES:
        return EventError(f"`id` must be a string, an integer, a UUID or None, not {_described(identifier)}")
    if is_table(vertices):
        return EventError("`vertices` is a table: pass one of its columns, or give the whole table to `sparsify`")
    if vertices is not None and not isinstance(vertices, list):
        return EventError(f"`vertices` must be a collection such as a list, not {_described(vertices)}")
    for place, vertex in enumerate(vertices or ()):
        if type(vertex) not in _LABEL_TYPES:
            hint = " (`sparsify` takes any hashable label)" if isinstance(vertex, tuple) else ""
            expected = "a string, an integer or a UUID"
            return EventError(f"`vertices[{place}]` must be {expected}, not {_described(vertex)}{hint}")
    if weight is not None and type(weight) not in (int, float):
        return EventError(f"`weight` must be a number, not {_described(weight)}", "weight")
    if type(weight) is int and weight.bit_length() > 1000:
        return EventError("`weight` is too large for a float", "weight")
    return None


def _described(value: Any) -> str:
    return "None" if value is None else f"the {type(value).__name__} {reprlib.repr(value)}"


def _id_column(ids: Any) -> Any:
    """A dictionary of hyperedges stands for its keys."""
    return _column(ids.keys() if isinstance(ids, Mapping) else ids, "ids")


def _column(values: Any, name: str) -> Any:
    """A NumPy array where the column has a plain one, since that converts in bulk."""
    if not _is_collection(values):
        raise InputError(f"`{name}` must be a list or an array of one dimension, not {type(values).__name__}")
    if isinstance(getattr(values, "dtype", None), np.dtype) and hasattr(values, "to_numpy"):
        return values.to_numpy()
    return values if isinstance(values, np.ndarray | list) else list(values)


def _times(timestamps: Any) -> Array:
    """Epoch milliseconds. Their range is checked later."""
    kind = timestamps.dtype.kind if type(timestamps) is np.ndarray else None
    if kind == "M" and not np.isnat(timestamps).any():
        return timestamps.astype("datetime64[ms]").astype(np.int64)
    return timestamps if kind in ("i", "u") else np.array(list(map(milliseconds, timestamps)), np.int64)


def _listed(values: Any, name: str) -> list[Any]:
    if isinstance(values, np.ndarray) and values.dtype.kind == "M":
        values = values.astype("datetime64[ms]").astype(np.int64)
    if isinstance(values, np.ndarray):
        kind = values.dtype.kind
        if type(values) is np.ndarray and (kind in "iuU" or (values.dtype == float and np.isfinite(values).all())):
            return values.tolist()
        values = values.tolist()
    listed = list(map(plain, values))
    for place, value in enumerate(listed):
        # JSON would turn a NaN into null, which stands for the default, and bytes into text.
        if not (math.isfinite(value) if isinstance(value, float) else isinstance(value, int | str | datetime | None)):
            raise EventError(f"`{name}[{place}]` is {_described(value)}, neither a finite number nor a string")
    return listed


def _decoded(decoder: Decoder, events: Iterable[Event]) -> Batch:
    try:
        return decoder.lines(msgspec.json.Encoder().encode_lines(events))
    except (TypeError, ValueError) as error:
        raise EventError(f"ids and vertices must be strings or integers: {error}") from None
