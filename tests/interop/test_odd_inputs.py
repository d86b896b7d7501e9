"""`sparsify` on rare column types, missing values and ordinary mistakes."""

import uuid

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xgi

from stream_sparsifier import InputError, sparsify

PAIRS = pd.DataFrame({"a": [1, 2], "b": [2, 3]})
LONG = pd.DataFrame({"order": [1, 1], "item": ["tea", "jam"]})
FIRST = uuid.UUID(int=1)
SECOND = uuid.UUID(int=2)


@pytest.mark.parametrize(
    ("data", "arguments", "words"),
    [
        ([[1, pd.NA], [2, pd.NA]], {}, "hyperedge 0 has <NA> as a vertex: drop the missing"),
        ([[1, 2], [2, pd.NaT]], {}, "hyperedge 1 has NaT as a vertex: drop the missing"),
        ([[1, np.nan]], {}, "drop the missing"),
        ([((1, 2), 3), ((2, 3), 4)], {}, "pairs of vertices and weight"),
        (np.ma.array([[1, 2, 9]], mask=[[0, 0, 1]]), {}, "masked entries"),
        ([[1, 2], [2, 3]], {"weight": np.ma.array([1, 2], mask=[0, 1])}, "hyperedge 1 has the weight nan"),
        (np.array([[1.0, 2.0]]), {}, "pass lists of integers"),
        (nx.path_graph(3).edges, {}, "pass the graph itself"),
        (xgi.Hypergraph([[1, 2]]).edges, {}, "pass the graph itself"),
        (LONG.assign(weight=1 + 2j), {}, "must hold numbers"),
        (LONG, {"edge": "item", "vertex": "item"}, "different columns"),
        (LONG.set_index("order"), {"edge": "order"}, "reset_index"),
        (pd.DataFrame({"items": [[1, 2]]}).explode("items"), {}, "reset_index"),
    ],
)
def test_a_mistake_is_refused_with_its_cure(data, arguments, words):
    with pytest.raises(InputError, match=words):
        sparsify(data, **arguments)


def test_a_tuple_and_a_number_are_two_vertices_in_a_list():
    assert sparsify([[(1, 2), 3]]).cut([3]) == 1


def test_unsplit_text_causes_a_warning():
    with pytest.warns(UserWarning, match="no hyperedge has two vertices.*hyperedges by 'order'") as caught:
        sparsify(pd.DataFrame({"order": [1, 2], "items": ["tea,jam", "tea,milk"]}))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("names", [("a", "b"), PAIRS.columns, np.array(["a", "b"])], ids=type)
def test_vertex_columns_may_be_named_in_any_sequence(names):
    assert sparsify(PAIRS, vertex=names).edges() == [((1, 2), 1), ((2, 3), 1)]


def test_a_tuple_that_names_a_column_is_one_name():
    table = LONG.set_axis(pd.MultiIndex.from_tuples([("x", "a"), ("x", "b")]), axis=1)
    assert sparsify(table, edge=("x", "a"), vertex=("x", "b")).edges() == [(("jam", "tea"), 1)]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize("cells", [[], [None, None]])
def test_a_column_of_lists_may_have_no_value(make, cells):
    assert len(sparsify(make({"items": cells}), vertex="items").data) == 0


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_column_may_hold_uuids(make):
    result = sparsify(make({"order": [SECOND] * 3, "item": [SECOND, None, FIRST]}))
    assert result.ids == [SECOND]
    assert result.edges() == [((FIRST, SECOND), 1)]


@pytest.mark.parametrize("make", [pa.table, pa.record_batch])
@pytest.mark.parametrize("kind", [pa.list_(pa.string_view()), pa.list_view(pa.string())], ids=str)
def test_arrow_views_are_read_and_keep_their_type(make, kind):
    items = pa.array([["a"], ["a", None, "b"], None], kind)
    table = make({"items": items, "note": pa.array(["x", None, "z"], pa.string_view())})
    result = sparsify(table)
    assert result.edges() == [(("a", "b"), 1)]
    assert result.data.drop_columns("weight").equals(table.slice(1, 1))
