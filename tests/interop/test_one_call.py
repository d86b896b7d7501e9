"""`sparsify` on every kind of input."""

import pickle
import subprocess
import sys
import uuid
from collections import defaultdict

import hypernetx
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xgi
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from stream_sparsifier import Edge, Hypergraph, InputError, sparsify
from stream_sparsifier.interop import vertex_sets
from tests.support.naive import as_dict

RANDOM = np.random.default_rng(0)
MEMBERS = [[f"v{vertex:02}" for vertex in RANDOM.choice(16, RANDOM.integers(1, 6), False)] for _ in range(2500)]
IDS = [f"e{number}" for number in range(len(MEMBERS))]
WEIGHTS = RANDOM.integers(1, 4, len(MEMBERS)).tolist()
LISTS = {"id": IDS, "things": MEMBERS, "weight": WEIGHTS}
LONG = pd.DataFrame(LISTS).explode("things").rename(columns={"id": "Order ID", "things": "item"}).to_dict("list")


def in_lists(columns):
    return list(zip(columns["id"], map(frozenset, columns["things"]), columns["weight"], strict=True))


def in_long(columns):
    members = defaultdict(set)
    for name, item, weight in zip(columns["Order ID"], columns["item"], columns["weight"], strict=True):
        members[name, weight].add(item)
    return [(name, items, weight) for (name, weight), items in members.items()]


def an_xgi_hypergraph():
    return xgi.Hypergraph([(*edge, {"weight": weight}) for *edge, weight in zip(MEMBERS, IDS, WEIGHTS, strict=True)])


def a_hypernetx_hypergraph():
    properties = {name: {"weight": weight} for name, weight in zip(IDS, WEIGHTS, strict=True)}
    return hypernetx.Hypergraph(dict(zip(IDS, MEMBERS, strict=True)), edge_properties=properties)


# How to make each kind, and how to read its ids, vertices and weights without the code under test.
KINDS = {
    "pandas lists": (lambda: pd.DataFrame(LISTS), in_lists),
    "pandas long": (lambda: pd.DataFrame(LONG), in_long),
    "pandas categories": (lambda: pd.DataFrame(LONG).astype({"item": "category", "Order ID": "category"}), in_long),
    "pandas on Arrow": (lambda: pa.table(LISTS).to_pandas(types_mapper=pd.ArrowDtype), in_lists),
    "Polars lists": (lambda: pl.DataFrame(LISTS), in_lists),
    "Polars long": (lambda: pl.DataFrame(LONG).cast({"item": pl.Categorical}), in_long),
    "Polars lazy": (lambda: pl.LazyFrame(LONG), lambda table: in_long(table.collect())),
    "Arrow lists": (lambda: pa.Table.from_batches(pa.table(LISTS).to_batches(999)), lambda t: in_lists(t.to_pydict())),
    "Arrow long": (lambda: pa.record_batch(LONG), lambda table: in_long(table.to_pydict())),
    "XGI": (an_xgi_hypergraph, lambda h: [(e, h.edges.members(e), h.edges[e]["weight"]) for e in h.edges]),
    "HyperNetX": (a_hypernetx_hypergraph, lambda h: [(e, set(h.edges[e]), h.edges[e].weight) for e in h.edges]),
}


@pytest.fixture(scope="module")
def from_dictionary():
    return sparsify(dict(zip(IDS, MEMBERS, strict=True)), 0.6, weight=dict(zip(IDS, WEIGHTS, strict=True)))


def test_the_result_is_smaller_and_within_epsilon(from_dictionary):
    full = Hypergraph.from_edges(zip(MEMBERS, WEIGHTS, strict=True))
    assert as_dict(from_dictionary.input_hypergraph()) == as_dict(full)
    assert len(from_dictionary) < 0.7 * len(full)
    assert 0 < from_dictionary.error(seconds=0.3) <= 0.6
    assert list(from_dictionary.data) == from_dictionary.ids
    assert pickle.loads(pickle.dumps(from_dictionary)).sources == from_dictionary.sources
    assert f"{len(from_dictionary):,} of {len(full):,} vertex sets" in repr(from_dictionary)


@pytest.mark.parametrize(("make", "listed"), KINDS.values(), ids=KINDS)
def test_each_kind_comes_back_as_itself_with_the_new_weights(make, listed, from_dictionary):
    data = make()
    result = sparsify(data, 0.6)
    assert type(result.data) is type(data)
    assert as_dict(result.input_hypergraph()) == as_dict(from_dictionary.input_hypergraph())
    expected = zip(result.ids, result.edges(), strict=True)
    assert {name: (set(members), weight) for name, members, weight in listed(result.data)} == {
        name: (set(edge.vertices), edge.weight) for name, edge in expected
    }
    assert sorted(weight for *_, weight in listed(data)) == sorted(WEIGHTS)
    if not isinstance(data, hypernetx.Hypergraph):  # It puts the hyperedges in an order of its own.
        assert (result.ids, result.edges()) == (from_dictionary.ids, from_dictionary.edges())


@pytest.mark.parametrize(("max_size", "most"), [(40, 40), ("5%", 0.05 * len(set(map(frozenset, MEMBERS))))])
def test_a_size_budget_is_met_and_its_ridge_is_told(max_size, most):
    result = sparsify(MEMBERS, 0.3, max_size)
    assert 0 < len(result.data) <= most
    assert result.ridge > 0
    assert "ridge=" in repr(result)
    assert result.error(0.2) <= 0.3
    assert sparsify(MEMBERS, ridge=7).ridge == 7


labels = st.sampled_from([0, 1, 2, "1", "a", (0, 1), (1, "a"), uuid.UUID(int=1), frozenset([3])])


@given(st.lists(st.tuples(st.lists(labels, max_size=4), st.sampled_from([0, 0.5, 3])), max_size=12))
def test_merging_agrees_with_a_naive_twin(edges):
    sources = defaultdict(list)
    for number, (members, weight) in enumerate(edges):
        if len(set(members)) > 1 and weight:
            sources[frozenset(members)].append(number)
    result = sparsify([members for members, _ in edges], 0.01, weight=[weight for _, weight in edges])
    assert result.sources == list(sources.values())
    assert result.data == [edges[numbers[0]][0] for numbers in sources.values()]
    assert result.weights.tolist() == [sum(edges[number][1] for number in numbers) for numbers in sources.values()]
    assert [frozenset(edge.vertices) for edge in result.edges()] == list(sources)


def test_sets_that_share_a_fingerprint_are_not_merged(monkeypatch):
    class Constant:
        def integers(self, _, size, dtype):
            return np.ones(size, dtype)

    generators = iter([Constant(), np.random.default_rng(0)])
    monkeypatch.setattr(vertex_sets.np.random, "default_rng", lambda: next(generators))
    assert sparsify([[1, 2], [3, 4], [2, 1]]).sources == [[0, 2], [1]]


@pytest.mark.parametrize(
    "convert", [tuple, pd.Series, pl.Series, pa.array, np.array, lambda rows: [Edge(row, 1.0) for row in rows]]
)
def test_other_sequences_of_collections_come_back_as_they_were(convert):
    data = convert([[1, 2], [2, 3], [2, 1]])
    result = sparsify(data)
    assert (type(result.data), len(result.data)) == (type(data), 2)
    assert result.edges() == [((1, 2), 2.0), ((2, 3), 1.0)]


def test_a_hypergraph_comes_back_as_one():
    result = sparsify(Hypergraph.from_edges(zip(MEMBERS, WEIGHTS, strict=True)), 0.6)
    assert list(result.data) == result.edges()


def test_a_grid_keeps_its_tuple_labels_and_attributes():
    grid = nx.grid_2d_graph(4, 4)
    grid.add_node("alone", colour="red")
    grid.graph["name"] = "grid"
    grid.edges[(0, 0), (0, 1)].update(length=5, note="wide")
    result = sparsify(grid, weight="length")
    assert list(result.data.nodes(data=True)) == list(grid.nodes(data=True))
    assert result.vertices() == list(grid)
    assert (result.data.name, result.data.edges[(0, 0), (0, 1)]["note"]) == ("grid", "wide")
    assert result.cut([(0, 0)]) == nx.cut_size(result.data, [(0, 0)], weight="length") == pytest.approx(6, rel=0.3)
    assert result.error(0.1) <= 0.3


def test_parallel_edges_are_merged():
    result = sparsify(nx.MultiGraph([(1, 2), (2, 1), (2, 3), (3, 3)]))
    assert list(result.data.edges(keys=True, data="weight")) == [(1, 2, 0, 2.0), (2, 3, 0, 1.0)]
    assert result.sources == [[(1, 2, 0), (1, 2, 1)], [(2, 3, 0)]]


def test_hypergraph_packages_keep_their_attributes():
    data = xgi.Hypergraph([([1, 2], "a", {"colour": "red"})], name="mine")
    data.add_node("alone", size=3)
    kept = sparsify(data).data
    assert (kept["name"], kept.nodes["alone"], kept.edges["a"]) == ("mine", {"size": 3}, {"colour": "red", "weight": 1})
    assert data.edges["a"] == {"colour": "red"}
    properties = {"edge_properties": {"a": {"colour": "red"}}, "node_properties": {1: {"size": 3}}}
    kept = sparsify(hypernetx.Hypergraph({"a": [1, 2], "b": [1, 2]}, **properties)).data
    assert (kept.edges["a"].colour, kept.edges["a"].weight, kept.nodes[1].size) == ("red", 2, 3)


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.coo_matrix, sparse.lil_array])
def test_an_adjacency_matrix_comes_back_as_one(kind):
    adjacency = np.pad(1 - np.eye(70, dtype=int), (1, 0))  # Vertex 0 has no edge.
    result = sparsify(kind(adjacency), 0.8)
    dense = result.data.toarray()
    x = np.arange(71.0)
    assert (type(result.data), dense.shape) == (kind, (71, 71))
    assert np.array_equal(dense, dense.T)
    assert [dense[place] for place in result.ids] == result.weights.tolist()
    assert result.energy(x) == pytest.approx(x @ (np.diag(dense.sum(1)) - dense) @ x)
    assert 0 < result.error(0.1) <= 0.8
    assert np.array_equal(sparsify(np.triu(adjacency), 0.8, matrix="adjacency").data, np.triu(dense))


def test_an_incidence_matrix_comes_back_with_the_weights_as_its_entries():
    incidence = sparse.csr_matrix([[1, 2, 0, 1], [1, 2, 5, 0], [0, 0, 5, 0]])
    result = sparsify(incidence)
    assert (result.data.toarray().tolist(), result.sources) == ([[3, 0], [3, 5], [0, 5]], [[0, 1], [2]])
    assert sparsify(incidence, weight=[1, 1, 7, 1]).weights.tolist() == [2, 7]


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])
def test_layouts_and_nulls_in_tables(table):
    def edges(columns, **choices):
        return sparsify(table(columns), **choices).edges()

    path = [((1, 2), 1.0), ((2, 3), 1.0)]
    assert edges({"source": [1, 3], "target": [2, 2]}) == path
    assert edges({"a": [1, 3], "b": [2, None], "c": [None, 2]}, vertex=["a", "b", "c"]) == path
    assert edges({"user": [1, 2, 3, 4], "x": [[1, None, 2], None, [], [2, 3]]}) == path
    assert edges({"x": list("abaab"), "y": [1.0, 2.0, np.nan, 2.0, 3.0]}, edge="x") == path
    assert edges({"edge": [7, 7], "node": [1, 2], "weight": [None, 4]}) == [((1, 2), 4.0)]
    assert edges({"edge": [], "node": [], "weight": []}) == []
    unweighted = sparsify(table({"edge": [7, 7], "node": [1, 2], "weight": [5, 6]}), weight=False).data
    assert np.asarray(unweighted["weight"]).tolist() == [5, 6]
    assert np.asarray(unweighted["sparsifier_weight"]).tolist() == [1, 1]


def test_tuples_in_a_table_are_labels_if_rows_share_a_hyperedge():
    cells = [(0, 1), (2, 3)]
    assert sparsify(pd.DataFrame({"edge": [1, 1], "node": cells})).edges() == [(tuple(cells), 1.0)]
    result = sparsify(pd.DataFrame({"nodes": cells}, index=["x", "y"]))
    assert (result.ids, result.edges()) == (["x", "y"], [(cell, 1.0) for cell in cells])


REFUSED = [
    ("orders.csv", {}, "`data` must be"),
    (["ab", "bc"], {}, "hyperedge 0 must be a collection"),
    ([(1, 2, 0.5)], {}, "weights go in `weight`"),
    ([([1, 2], 3)], {}, "weights go in `weight`"),
    ({"a": [1, 2]}, {"weight": {"b": 1}}, "no entry for the hyperedge 'a'"),
    ({"a": [1, 2]}, {"weight": [-1]}, "hyperedge 'a' has the weight -1"),
    ([[1, 2]], {"weight": [1, 2]}, "there are 1 hyperedges"),
    ([[1, 2]], {"vertex": "x"}, "`vertex` does not apply"),
    ({"big": range(100_001)}, {}, "hyperedge 'big' has 100,001 vertices"),
    (pd.DataFrame({"a": [1], "b": [2]}), {}, "cannot tell how to read"),
    (pd.DataFrame({"a": [1], "b": [2]}), {"edge": "c"}, "no column 'c'"),
    (pd.DataFrame({"order": [1], "item": [2], "sku": [3]}), {}, "choose one with `vertex`"),
    (pd.DataFrame({"edge": [1, None], "node": [1, 2]}), {}, "row 1, counting from 0, has no value"),
    (pd.DataFrame({"edge": [1, 1], "node": [1, 2], "weight": [1, 2]}), {}, "the weights 1.0 and 2.0"),
    (pd.DataFrame({"nodes": [[1, 2]], "weight": [np.nan]}), {}, "has the weight nan"),
    (pd.DataFrame({"nodes": [[1, 2]], "weight": ["3"]}), {}, "must hold numbers"),
    (pd.DataFrame({"nodes": [[1, 2], "ab"]}), {}, "has a str among its collections"),
    (nx.DiGraph([(1, 2)]), {}, "directed"),
    (nx.Graph([(1, 2)]), {"weight": "lenght"}, "no edge has the attribute"),
    (sparse.csr_array([[0, 1], [2, 0]]), {}, "square but not symmetric"),
    (sparse.csr_array([[0, 1], [2, 0]]), {"matrix": "adjacency"}, "neither symmetric nor triangular"),
    (sparse.csr_array([[1, -1], [-1, 1]]), {}, "the entry at (1, 0) is -1"),
    (sparse.csr_array([[1], [2]]), {}, "entries of column 0 differ"),
    (1 - np.eye(3, dtype=int), {}, "looks like a matrix"),
]


@pytest.mark.parametrize(("data", "choices", "words"), REFUSED, ids=[words for *_, words in REFUSED])
def test_what_is_unclear_or_wrong_is_refused(data, choices, words):
    with pytest.raises(InputError) as refusal:
        sparsify(data, **choices)
    assert words in str(refusal.value)


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])
def test_no_python_code_runs_for_each_row(table):
    rows = 60_000
    data = table({"edge": np.arange(rows) // 3, "node": np.random.default_rng(0).integers(0, 50, rows)})
    sparsify(data)
    lines = 0

    def count_line(frame, event, argument):
        nonlocal lines
        lines += 1
        return count_line

    before = sys.gettrace()
    sys.settrace(count_line)
    try:
        sparsify(data)
    finally:
        sys.settrace(before)
    assert lines < rows // 3


def test_no_other_package_is_needed():
    blocked = "pandas", "polars", "pyarrow", "networkx", "xgi", "hypernetx"
    program = (
        f"import sys; sys.modules.update(dict.fromkeys({blocked})); "
        "from stream_sparsifier import sparsify; assert sparsify([[1, 2]]).data == [[1, 2]]"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
