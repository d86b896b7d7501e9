import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.files.formats.json import stream
from connectors.files.text import source
from connectors.files.text.progress import Bar
from stream_sparsifier import InputError
from tests.support.files import read_events, read_sets, read_weights, saved

SETS = [["tea", 7], ["tea", 'a "b" ]', "é"]]
NAMED = {"first": SETS[0], "second": SETS[1]}
VALUES = st.recursive(
    st.none() | st.integers() | st.text('"\\[]{},#\né'),
    lambda inner: st.lists(inner) | st.dictionaries(st.text('a"\\,'), inner),
)


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("name", ["a.json", "a"])
@pytest.mark.parametrize(
    "document", [SETS, NAMED, {"vertices": ["tea", 7], "edges": SETS}, {"name": "x", "hyperedges": NAMED}]
)
def test_reads_lists_and_dictionaries_of_lists(tmp_path, document, name, indent):
    assert read_sets(saved(tmp_path / name, json.dumps(document, indent=indent))) == list(map(set, SETS))


def test_reads_what_pandas_writes(tmp_path):
    pd.DataFrame([[1, 2], [2, 3, 4]]).to_json(path := tmp_path / "a.json", orient="values")
    assert read_sets(path) == [{1, 2}, {2, 3, 4}]
    pd.Series([[1, 2], [2, 3, 4]]).to_json(path)
    assert read_sets(path) == [{1, 2}, {2, 3, 4}]


def test_weights_may_stand_beside_the_lists(tmp_path):
    path = saved(tmp_path / "a.json", json.dumps({"weights": [2, 0.5], "edges": SETS}))
    assert read_weights(path) == {frozenset(SETS[0]): 2, frozenset(SETS[1]): 0.5}


def test_lists_that_may_be_something_else_stop_the_command(tmp_path):
    path = saved(tmp_path / "a.json", json.dumps({1: [2, 3], 2: [1, 3], 3: [1, 2, 4], 4: [3]}))
    with pytest.raises(InputError, match=r"--format lists.*--layout adjacency"):
        read_sets(path)
    assert read_sets(path, layout="adjacency") == [{1, 2}, {1, 3}, {2, 3}, {3, 4}]
    with pytest.raises(InputError, match="columns of a table"):
        read_sets(saved(path, json.dumps({"order": [1, 1], "item": ["a", "b"]})))


def test_reads_xgi_with_weights_and_times(tmp_path):
    import xgi

    hypergraph = xgi.Hypergraph()
    hypergraph.add_edge(["a", "b"], weight=2.5, timestamp="1970-01-02T00:00:00")
    hypergraph.add_edge(["b", "c", "d"], timestamp="1970-01-01T00:00:01")
    events = read_events(saved(tmp_path / "a.json", json.dumps(xgi.to_hypergraph_dict(hypergraph))))
    found = [(event["vertices"], event["weight"], event["timestamp"]) for event in events]
    assert found == [(["b", "c", "d"], 1, 1000), (["a", "b"], 2.5, 86_400_000)]


@settings(max_examples=100, deadline=None, derandomize=True)
@given(
    value=VALUES, copies=st.sampled_from([1, 400]), size=st.sampled_from([7, 1000]), indent=st.sampled_from([None, 0])
)
def test_the_stream_agrees_with_a_whole_parse(value, copies, size, indent):
    document = {"many": [value] * copies, "skipped": value, "last": value}
    text = json.dumps(document, indent=indent, ensure_ascii=False).replace("\n", '\n# a "note" [\n').encode()
    chunks = (text[start : start + size] for start in range(0, len(text), size))
    cursor = stream.JsonStream(source.Source("-", chunks, "utf-8", Bar()), "JSON")
    found = {key: cursor.skip() if key == "skipped" else cursor.value() for key in cursor.keys()}  # noqa: SIM118
    cursor.finish()
    assert found == document | {"skipped": None}


def test_a_fault_far_into_a_document_has_its_place(tmp_path):
    with pytest.raises(InputError, match=":5002: "):
        read_sets(saved(tmp_path / "a.json", "[\n" + '{"vertices": [1, 2]},\n' * 5000 + "{oops}\n]"))
    incidences = [{"edge": 1, "node": 2}] * 5000 + [{"edge": 1}]
    with pytest.raises(InputError, match=r"incidences\[5000\]"):
        read_sets(saved(tmp_path / "a.json", json.dumps({"incidences": incidences})))
