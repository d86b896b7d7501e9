"""Vectors, sides and hyperedges that could be read in two ways."""

import numpy as np
import pandas as pd
import pytest

from stream_sparsifier import Hypergraph, InputError

LETTERS = Hypergraph.from_edges([("ab", 1), ("bc", 10)])
NUMBERS = Hypergraph.from_edges([([1, 2], 1), ([2, 3], 10)])


@pytest.mark.parametrize(
    "side", [np.array([0, 0, 1]), {"c": 1, "a": 0, "b": 0}, pd.Series({"c": 1.0, "a": 0, "b": 0, "gone": 1})], ids=type
)
def test_zeros_and_ones_are_a_mask(side):
    assert LETTERS.cut(side) == 10


def test_the_vertices_zero_and_one_are_no_mask():
    assert NUMBERS.cut([0, 1]) == NUMBERS.cut([0, 1, 1, 1]) == NUMBERS.cut([1, 1, 1]) == 1


@pytest.mark.parametrize("side", [(0, 0), ({(0, 0)}, {(0, 1)})])
def test_one_vertex_or_both_sides_are_refused(side):
    with pytest.raises(InputError, match="cut takes"):
        Hypergraph.from_edges([([(0, 0), (0, 1)], 1)]).cut(side)


def test_a_series_whose_default_index_is_not_the_vertices_is_read_in_order():
    with pytest.warns(UserWarning, match="default index"):
        assert NUMBERS.energy(pd.Series([1, 0, 0])) == 1
    assert NUMBERS.energy(pd.Series([0, 1, 0, 0])) == 1


@pytest.mark.parametrize("edge", [[1, 2], [1, 2, 3], ([1, 2], None)])
def test_from_edges_says_what_it_takes(edge):
    with pytest.raises(InputError, match="a pair of vertices and weight"):
        Hypergraph.from_edges([edge])


def test_boolean_weights_are_taken_as_in_the_first_release():
    assert Hypergraph([1, 2], [0, 2], [0, 1], np.array([True])).cut([1]) == 1
