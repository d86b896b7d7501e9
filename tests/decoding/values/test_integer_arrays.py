"""The kernel for integer arrays against its twin, the path through JSON."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_sparsifier import Decoder, EventError
from stream_sparsifier.decoding.values import python_values
from stream_sparsifier.decoding.values.integer_arrays import integer_insertions

integers = st.integers(-11, 11) | st.integers(-(2**63) + 1, 2**63 - 1)
hyperedges = st.tuples(
    integers, st.lists(integers, max_size=4, unique=True), st.floats(1e-100, 1e100), st.integers(-9, 9)
)


@given(st.lists(hyperedges, max_size=5), st.booleans(), st.booleans(), st.booleans())
def test_it_packs_the_same_bytes(edges, has_ids, has_weights, has_times):
    starts = np.cumsum([0, *(len(edge[1]) for edge in edges)])
    pins = np.array([pin for edge in edges for pin in edge[1]], np.int64)
    ids = np.array([edge[0] for edge in edges], np.int64) if has_ids else None
    weights = np.array([edge[2] for edge in edges]) if has_weights else None
    times = np.array([edge[3] for edge in edges], np.int64) if has_times else None
    fast = integer_insertions(ids, starts, pins, weights, times)
    slow = python_values.insertions(Decoder(), ids, starts, pins.tolist(), weights, times)
    assert fast.data[slice(*fast.span)].tobytes() == slow.data[slice(*slow.span)].tobytes()
    assert fast.byte_starts.tolist() == slow.byte_starts.tolist()


@pytest.mark.parametrize("pins", [np.array([2**64 - 1, 1], np.uint64), np.array([-(2**63), 1])])
def test_integers_beyond_its_range_are_still_taken(pins):
    batch = python_values.insertions(Decoder(), None, [0, 2], pins, None, None)
    assert batch.record_events(0)[0]["vertices"] == pins.tolist()


@pytest.mark.parametrize(
    ("size", "weights", "times"),
    [(2, [-1], [0]), (2, [np.nan], [0]), (2, [1e101], [0]), (2, [1], [2**62]), (2, [1], None), (100_001, [1], [0])],
)
def test_what_it_declines_is_refused(size, weights, times):
    times = times and np.array(times)
    with pytest.raises(EventError):
        python_values.insertions(Decoder(timed=True), None, [0, size], np.arange(size), np.array(weights), times)
