import json
import os
import re
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import mmread
from scipy.sparse import load_npz

from stream_sparsifier import Hypergraph, InputError
from tests.support.files import parse_lines, read_weights, weights_of, write

EDGES = [(["tea", "milk", "jam"], 2.5), (["tea", "é, ü"], 1.0), (["milk", "jam"], 0.125)]
AWKWARD = "12-0 \t\r\n\"'#%,;|=@\\N\ufeff\x00\x1a\x85é"
LABELS = st.integers(-(2**63), 2**63 - 1) | st.integers(-3, 3) | st.text(AWKWARD, max_size=4) | st.text(max_size=6)
seeded = settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", 80)), deadline=None, derandomize=True)


def hypergraphs(labels=LABELS, weights=None):
    # Copies of a set are merged, and their sum must stay within the limit of a weight.
    weights = st.floats(1e-100, 1e99) | st.sampled_from([1.0, 1.234]) if weights is None else weights
    return st.lists(st.tuples(st.lists(labels, min_size=2, max_size=4), weights), max_size=5)


def labels_beside(path):
    return parse_lines(path.with_name(f"{path.name}.labels").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("name", "format"),
    [
        ("a.jsonl", None),
        ("a.json", "json"),
        ("a.txt", None),
        ("a.csv", None),
        ("a.tsv.gz", None),
        ("a.json", None),
        ("a.parquet", None),
        ("a.parquet", "parquet-lists"),
    ],
)
@seeded
@given(data=st.data())
def test_round_trip(tmp_path_factory, name, format, data):
    edges = data.draw(hypergraphs(LABELS.filter(lambda label: "\n" not in str(label)) if name == "a.txt" else LABELS))
    path = tmp_path_factory.getbasetemp() / name
    write(path, edges, format)
    assert read_weights(path) == weights_of(Hypergraph.from_edges(edges))


@seeded
@given(edges=hypergraphs(weights=st.floats(1e-3, 1e3)))
def test_hmetis_round_trip_is_within_the_error_it_reports(tmp_path_factory, edges):
    path = tmp_path_factory.getbasetemp() / "a.hgr"
    scale, error = map(float, re.search(r"by (\S+) .* most (\S+)", write(path, edges)[0]).groups())
    labels = labels_beside(path)
    found = {
        frozenset(labels[v - 1] for v in numbers): weight / scale for numbers, weight in read_weights(path).items()
    }
    assert found == pytest.approx(weights_of(Hypergraph.from_edges(edges)), rel=1.06 * error + 1e-11, abs=0)


@pytest.mark.parametrize(("name", "load"), [("a.npz", load_npz), ("a.mtx", mmread)])
@settings(seeded, max_examples=30)
@given(edges=hypergraphs(weights=st.floats(0.1, 10)))
def test_laplacian_round_trip(tmp_path_factory, name, load, edges):
    path, hypergraph = tmp_path_factory.getbasetemp() / name, Hypergraph.from_edges(edges)
    notes = write(path, edges)
    assert labels_beside(path) == hypergraph.labels
    assert load(path).toarray() == pytest.approx(hypergraph.laplacian().toarray())
    assert ("not this matrix" in notes[0]) == any(len(vertices) > 2 for vertices, _ in hypergraph)


def test_a_laplacian_too_large_to_hold_is_refused(tmp_path):
    with pytest.raises(InputError, match="limit of 50,000,000 entries"):
        write(tmp_path / "a.npz", [(range(10_000), 1.0)])


def test_an_unknown_name_asks_for_the_format(tmp_path):
    with pytest.raises(InputError, match="--output-format"):
        write(tmp_path / "a.xlsx", EDGES)


def test_xgi_loads_hif(tmp_path):
    import xgi

    write(tmp_path / "a.json", EDGES)
    loaded = xgi.read_hif(tmp_path / "a.json")
    assert {frozenset(loaded.edges.members(e)): loaded.edges[e]["weight"] for e in loaded.edges} == weights_of(EDGES)
    xgi.write_hif(loaded, tmp_path / "b.json")
    assert read_weights(tmp_path / "b.json") == weights_of(EDGES)


@pytest.mark.filterwarnings("ignore")
def test_hypernetx_loads_hif(tmp_path, monkeypatch):
    import hypernetx.hif

    # HyperNetX would download the schema.
    schema = SimpleNamespace(text=json.dumps({"required": ["incidences"]}))
    monkeypatch.setattr(hypernetx.hif, "requests", SimpleNamespace(get=lambda url: schema))
    write(tmp_path / "a.json", EDGES)
    loaded = hypernetx.hif.from_hif(filename=tmp_path / "a.json")
    assert {frozenset(loaded.edges[e]): loaded.edges[e].weight for e in loaded.edges} == weights_of(EDGES)
    hypernetx.hif.to_hif(loaded, filename=tmp_path / "b.json")
    assert read_weights(tmp_path / "b.json") == weights_of(EDGES)


def test_mtkahypar_loads_hmetis(tmp_path):
    import mtkahypar

    from examples.partition import partitioner

    write(path := tmp_path / "a.hgr", EDGES)
    context = partitioner().context_from_preset(mtkahypar.PresetType.DEFAULT)
    loaded, labels = partitioner().hypergraph_from_file(str(path), context), np.array(labels_beside(path))
    found = {frozenset(labels[list(loaded.pins(e))]): loaded.edge_weight(e) / 1000 for e in loaded.edges()}
    assert found == weights_of(EDGES)
