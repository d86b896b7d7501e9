import numpy as np
import pytest

from stream_sparsifier.engines.spanner.graph.stars import Hyperedges, star_graph
from stream_sparsifier.errors import InputError


def test_a_bucket_whose_arcs_would_overflow_32_bits_is_refused_before_any_is_made():
    count = 2**14
    starts = (2**16 + 1) * np.arange(count + 1)
    pins = np.broadcast_to(np.int32(0), starts[-1])
    with pytest.raises(InputError, match="at most 1,073,741,823 star edges"):
        star_graph(Hyperedges(starts, pins, np.zeros(count, np.uint64), np.zeros(1, np.uint64)))
