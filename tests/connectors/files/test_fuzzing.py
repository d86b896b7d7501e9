"""Whatever the bytes, a reader gives events or an InputError of one line."""

import gzip
import os
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.files.delta_file import read_mirror
from connectors.files.options import INPUT_FORMATS, MATRIX_LAYOUTS, TABLE_LAYOUTS
from connectors.files.refusals import Refusals
from stream_sparsifier import InputError
from tests.support.files import delta, json_lines, read_events, saved

SEEDS = {
    "a.jsonl": '{"id":1,"vertices":[1,"a"],"weight":2}\n[{"op":"delete","id":1}]\n',
    "array.json": '[\n{"vertices":[1,2]},\n{"vertices":["a",2],"timestamp":5}]',
    "a.txt": 'a "b c" 3 # weight=2\n% note\n4,5\n',
    "a.csv": 'Title\norder;item;weight;time\n1;"a";2,5;2024-01-02\n1;7;2,5;5\n',
    "a.json": '{"edges":[{"edge":1,"weight":2,"attrs":{"timestamp":3}}],\n"incidences":[{"edge":1,"node":2}]}',
    "a.hgr": "% note\n2 3 11\n5 1 2\n6 2 3\n1\n1\n1\n",
    "wide.csv": ",Item1,Item2,Item3\n0,a,11.0,NA\n1,b,NA,NA\n2,a,b,c\n",
    "one-hot.csv": "id,a,b,c\nT1,1,0,1\nT2,0,1,1\nT3,1,1,0\n",
    "lists.csv": "order,items\n1,\"['a', 2]\"\n2,[3 4]\n",
    "edges.txt": "1 2 0.5 1600000000\n2 3 1.5 1600000001\n3 1 2 1600000002\n",
    "out.a": "% bip unweighted\n1 1 1 5\n2 1 1 6\n",
    "a.edgelist": "a b {'weight': 2}\nb c {}\n",
    "a.mtx": "%%MatrixMarket matrix coordinate real general\n3 3 2\n2 1 1\n3 1 2\n",
    "dense.mtx": "%%MatrixMarket matrix array real symmetric\n2 2\n0\n1\n0\n",
    "a.col": "c note\np edge 3 2\ne 1 2\ne 2 3 4\n",
    "a.graph": "3 2 1\n2 5\n1 5 3 1\n2 1\n",
    "a.patoh": "0 3 2 4 2\n5 0 1\n6 1 2\n",
    "spmf.txt": "@CONVERTED_FROM_TEXT\n@ITEM=1=tea\n1 2 -1 3 -1 -2\n4 5:9:4 5\n",
    "tuples.txt": "[(1, 'a', 2.5),\n {2, 3}]\n",
    "lists.json": '{"weights": [1, 2], "edges": {"a": [1, 2], "b": ["c", 2]}}',
    "xgi.json": '{"edge-data": {"0": {"weight": 2}}, "edge-dict": {"0": ["a", "b"]}}',
    "a-nverts.txt": "2\n1\n",
    "deltas": json_lines([delta("ab", 2, last=False), delta("bc", 1), delta("ab", 0, 2, commit=2)]),
}
SPLICES = st.binary(max_size=3) | st.sampled_from(
    [
        *(bytes([byte]) for byte in b"\0\t\r\n \"',;|#%[]{}:\\-.0\xff"),
        *(b"9" * 25, b"9" * 5000, b"1e999", b"NaN", b"null", b"true", b"\\ud800", b"\xef\xbb\xbf", b"\xff\xfe"),
        *(b"[" * 3000, b"[" * 200 + b"]" * 200, "²".encode(), b"sep=\r", b"0001-01-01T00:00+14:00"),
    ]
)
OPTIONS = st.just({}) | st.fixed_dictionaries(
    {},
    optional={
        "format": st.sampled_from(INPUT_FORMATS),
        "encoding": st.sampled_from(["cp1252", "utf-16", "shift_jis"]),
        "separator": st.sampled_from(" \t,;|"),
        "decimal": st.sampled_from(".,"),
        "edge_column": st.sampled_from(["", "1", "9", "item"]),
        "vertex_column": st.sampled_from(["", "2", "item"]),
        "time_format": st.sampled_from(["s", "%Y-%m-%d", "%", "%d%d"]),
        "header": st.booleans(),
        "layout": st.sampled_from(TABLE_LAYOUTS + MATRIX_LAYOUTS),
        "weight_column": st.sampled_from(["", "1", "3", "last"]),
        "list_separator": st.just("|"),
        "missing": st.just(("NA",)),
        "hash_labels": st.booleans(),
        "skip_lines": st.integers(0, 2),
        "needs_order": st.booleans(),
    },
)


@st.composite
def damaged(draw, text):
    data = text.encode()
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(data)))
        data = data[:start] + draw(SPLICES) + data[start + draw(st.sampled_from([0, 0, 1, 3, 500])) :]
    return gzip.compress(data, mtime=0)[: draw(st.integers(2, 200))] if draw(st.integers(0, 9)) == 9 else data


@pytest.mark.parametrize("name", SEEDS)
@settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", 80)), deadline=None, derandomize=True)
@given(data=st.data(), options=OPTIONS)
def test_a_damaged_file_gives_a_result_or_a_clear_error(tmp_path_factory, name, data, options):
    folder = tmp_path_factory.getbasetemp()
    path = saved(folder / name, data.draw(damaged(SEEDS[name])))
    if name == "a-nverts.txt":
        saved(folder / "a-simplices.txt", data.draw(st.just("1\n2\n3\n") | damaged("1\n2\n3\n")))
        saved(folder / "a-times.txt", data.draw(st.just("5\n4\n") | damaged("5\n4\n")))
    try:
        read_mirror(str(path)).edges() if name == "deltas" else read_events(path, **options)
    except InputError as error:
        assert "\n" not in str(error)
        with suppress(InputError):
            read_events(path, refusals=Refusals(fatal=False), **options)
