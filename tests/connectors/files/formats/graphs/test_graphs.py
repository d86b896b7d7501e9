"""Graphs as NetworkX, pandas, NumPy and SciPy write them, and as the public collections have them."""

import random

import networkx as nx
import numpy as np
import pytest
from scipy.io import mmwrite
from scipy.sparse import coo_array, triu

from stream_sparsifier import InputError
from tests.support.files import read_events, read_sets, read_weights, saved, write


def graph(label=lambda number: number + 1, weight=lambda rng: rng.choice([0.5, 2.0, 3.25])):
    rng, made = random.Random(1), nx.Graph()
    made.add_nodes_from(map(label, range(12)))
    made.add_weighted_edges_from((label(u), label(v), weight(rng)) for u, v in nx.gnm_random_graph(12, 25, 1).edges)
    return made


def weights(made):
    return {frozenset((u, v)): weight for u, v, weight in made.edges(data="weight")}


def rows(made, pattern):
    return "".join(
        pattern.format(u, v, w, t=1_600_000_000 + n) + "\n" for n, (u, v, w) in enumerate(made.edges(data="weight"))
    )


WRITERS = {
    "write_edgelist": nx.write_edgelist,
    "write_edgelist with tabs": lambda g, path: nx.write_edgelist(g, path, delimiter="\t"),
    "write_edgelist with commas": lambda g, path: nx.write_edgelist(g, path, delimiter=","),
    "write_weighted_edgelist": nx.write_weighted_edgelist,
    "write_weighted_edgelist with commas": lambda g, path: nx.write_weighted_edgelist(g, path, delimiter=","),
    "to_pandas_edgelist": lambda g, path: nx.to_pandas_edgelist(g).to_csv(path),
    "to_pandas_edgelist in Parquet": lambda g, path: nx.to_pandas_edgelist(g).to_parquet(path),
    "to_pandas_adjacency": lambda g, path: nx.to_pandas_adjacency(g).to_csv(path),
    "printed edges": lambda g, path: saved(path, str(list(g.edges(data=True)))),
    "printed triples": lambda g, path: saved(path, "\n".join(map(str, g.edges(data="weight")))),
    "Gephi": lambda g, path: saved(path, "Source,Target,Type,Id,Label,Weight\n" + rows(g, "{},{},Undirected,{t},,{}")),
    "decimal commas": lambda g, path: saved(path, rows(g, "{} {} {}").replace(".", ",")),
    "SNAP": lambda g, path: saved(path, "# A graph\n# FromNodeId\tToNodeId\tWeight\n" + rows(g, "{}\t{}\t{}")),
    "KONECT": lambda g, path: saved(path, "% sym posweighted\n% 25 12 12\n" + rows(g, "{} {}  {}\t{t} ")),
    "weight and time": lambda g, path: saved(path, rows(g, "{},{},{},{t}")),
}


@pytest.mark.parametrize(
    "label", [lambda number: number + 1, lambda number: f"stop_{'abcdefghijkl'[number]}"], ids=["numbers", "words"]
)
@pytest.mark.parametrize("way", WRITERS)
def test_reads_weighted_edges(tmp_path, way, label):
    WRITERS[way](graph(label), tmp_path / "a")
    assert read_weights(tmp_path / "a") == weights(graph(label))


def test_reads_numpy_numbers_and_edges_without_data(tmp_path):
    made = nx.Graph([(1, 2, {"colour": "red, dark", "weight": np.float64(2.5)}), (2, 3, {})])
    nx.write_edgelist(made, tmp_path / "a")
    assert read_weights(tmp_path / "a") == {frozenset({1, 2}): 2.5, frozenset({2, 3}): 1}


def test_a_third_integer_is_a_weight_only_on_evidence(tmp_path):
    made = graph(weight=lambda rng: rng.randint(1, 3))
    nx.write_weighted_edgelist(made, tmp_path / "a.txt")
    with pytest.raises(InputError, match=r"--format lines.*--format edgelist"):
        read_sets(tmp_path / "a.txt")
    assert read_weights(tmp_path / "a.txt", format="edgelist") == weights(made)
    assert read_weights(tmp_path / "a.txt", weight_column="3") == weights(made)
    assert read_weights((tmp_path / "a.txt").rename(tmp_path / "a.edges")) == weights(made)


@pytest.mark.parametrize("seed", range(20))
def test_three_integers_a_line_are_three_vertices(tmp_path, seed):
    rng = random.Random(seed)
    triples = [rng.sample(range(rng.choice([6, 30, 5000])), 3) for _ in range(rng.choice([3, 12, 200]))]
    triples = sorted(map(sorted, triples)) if seed % 2 else triples
    path = saved(tmp_path / "a.txt", "".join(f"{a} {b} {c}\n" for a, b, c in triples))
    assert read_sets(path) == list(map(set, triples))


@pytest.mark.parametrize(
    "text", ["2 3 1600000009\n1 2 1600000001\n", "% asym unweighted\n2 3 1 1600000009\n1 2 1 1600000001\n"]
)
def test_times_are_seconds_and_put_the_edges_in_order(tmp_path, text):
    events = read_events(saved(tmp_path / "a", text), needs_order=True)
    assert [(e["vertices"], e["timestamp"]) for e in events] == [([1, 2], 1600000001000), ([2, 3], 1600000009000)]


def test_konect_bipartite_and_dynamic(tmp_path, caplog):
    path = saved(tmp_path / "out.a", "% bip unweighted\n1 1\n2 1\n2 2\n3 2\n")
    assert read_sets(path) == [{1, 2}, {2, 3}]
    assert "--layout rows" in caplog.text
    assert read_sets(path, layout="rows") == [{1}, {1, 2}, {2}]
    assert [e["op"] for e in read_events(saved(path, "% sym dynamic\n1 2 +1 5\n1 2 -1 6\n"))] == ["insert", "delete"]


MATRICES = {
    "symmetric": lambda a, path: mmwrite(path, a, symmetry="symmetric"),
    "general": lambda a, path: mmwrite(path, a, symmetry="general"),
    "upper triangle": lambda a, path: mmwrite(path, triu(a)),
    "dense": lambda a, path: mmwrite(path, a.toarray(), symmetry="general"),
    "dense symmetric": lambda a, path: mmwrite(path, a.toarray(), symmetry="symmetric"),
    "Laplacian": lambda a, path: mmwrite(path, coo_array(np.diag(a.sum(axis=0)) - a)),
    "savetxt": lambda a, path: np.savetxt(path, a.toarray()),
}


@pytest.mark.parametrize("way", MATRICES)
def test_reads_adjacency_matrices(tmp_path, way):
    with open(tmp_path / "a", "wb") as file:
        MATRICES[way](nx.to_scipy_sparse_array(graph()), file)
    assert read_weights(tmp_path / "a") == weights(graph())


def test_reads_incidence_matrices(tmp_path, caplog):
    incidence = coo_array(np.array([[1, 0], [1, 1], [0, 1]]))
    mmwrite(path := tmp_path / "a.mtx", incidence)
    assert read_sets(path) == [{1, 2}, {2, 3}]
    assert "--layout rows" in caplog.text
    assert read_sets(path, layout="rows") == [{1}, {1, 2}, {2}]
    mmwrite(path, incidence.T, comment="rows are hyperedges")
    assert read_sets(path) == [{1, 2}, {2, 3}]
    mmwrite(path, coo_array(np.array([[1, 0, 1], [1, 1, 1], [0, 1, 0]])))
    with pytest.raises(InputError, match=r"3 ways.*--layout adjacency"):
        read_sets(path)


def metis(made):
    lines = (" ".join(f"{v} {data['weight']}" for v, data in made[u].items()) for u in made)
    return f"% a graph\n{len(made)} {made.size()} 001\n" + "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        metis,
        lambda g: "c a graph\np edge 12 25\n" + rows(g, "e {} {} {}"),
        lambda g: "p sp 12 50\nc both ways\n" + rows(g.to_directed(), "a {} {} {}"),
    ],
)
def test_reads_metis_and_dimacs_under_any_name(tmp_path, text):
    made = graph(weight=lambda rng: rng.randint(1, 9))
    assert read_weights(saved(tmp_path / "a.txt", text(made))) == weights(made)


def test_a_blank_line_of_metis_is_a_vertex(tmp_path):
    assert read_sets(saved(tmp_path / "a.graph", "4 2\n3\n\n1 4\n3\n")) == [{1, 3}, {3, 4}]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.mtx", "1 2\n", ":1: a Matrix Market file begins"),
        ("a", "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1\n", "ends after 1 of"),
        ("a", "%%MatrixMarket matrix coordinate real symmetric\n3 3 1\n4 1 1\n", ":3: .*outside"),
        ("a", "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1\n3 1 -1\n", ":4: .*--weight-column ''"),
        ("a", "%%MatrixMarket matrix array real general\n2000000000 1000000000\n1\n", "ends after 1 of"),
        ("a", "%%MatrixMarket matrix coordinate complex general\n", "complex"),
        ("a", "p edge 3 3\ne 1 2\n", "promises 3 edges"),
        ("a", "p cnf 3 1\n1 -2 0\n", "a DIMACS graph begins"),
        ("a.metis", "3 2\n2\n1 3\n1\n", "not listed alike"),
    ],
)
def test_damage_is_refused_with_its_cause(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        read_sets(saved(tmp_path / name, text))


@pytest.mark.parametrize("writer", [nx.write_gml, nx.write_graphml, nx.write_pajek, nx.write_gexf, nx.write_adjlist])
def test_a_format_that_is_not_read_is_named(tmp_path, writer):
    writer(graph(), tmp_path / "a")
    with pytest.raises(InputError, match="save it as an edge list"):
        read_sets(tmp_path / "a")


def test_networkx_reads_what_is_written(tmp_path):
    assert not write(tmp_path / "a.edges", weights(graph()).items())
    assert weights(nx.read_weighted_edgelist(tmp_path / "a.edges", nodetype=int)) == weights(graph())
    assert "cliques" in write(tmp_path / "a.edges", [("abc", 2)])[0]
    assert read_weights(tmp_path / "a.edges") == dict.fromkeys(map(frozenset, ["ab", "bc", "ac"]), 1)
