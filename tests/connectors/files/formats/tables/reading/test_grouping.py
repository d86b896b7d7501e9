"""The readers that work a column at a time, against a row at a time in memory."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.files.formats.tables.reading import sorting
from connectors.files.text import source
from connectors.files.text.labels import from_cell
from tests.support.files import read_events, saved

seeded = settings(max_examples=120, deadline=None, derandomize=True)
CELLS = st.sampled_from(["a", "b", "7", "007", "", " c ", "d,e", 'f"g', "h\ni", "é", "\\", "NULL"])
ROWS = st.lists(st.tuples(st.sampled_from(["1", "2", " 2", "x,y", 'q"', "é"]), CELLS, st.integers(1, 4)), max_size=30)


@seeded
@given(rows=ROWS, chunk=st.sampled_from([16, 64, 2**20]), quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
def test_hyperedges_are_whole_and_in_order_however_the_file_is_cut(tmp_path_factory, rows, chunk, quoting):
    text = io.StringIO()
    csv.writer(text, quoting=quoting).writerows([("edge", "node", "time"), *rows])
    members, latest = {}, {}
    for edge, vertex, time in rows:
        members.setdefault(edge.strip(), set()).update({from_cell(vertex)} - {None})
        latest[edge.strip()] = max(time, latest.get(edge.strip(), 0))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "CHUNK_BYTES", chunk)
        patch.setattr(sorting, "RUN_ROWS", 3)
        patch.setattr(sorting, "_PAGES_A_RUN", 2)
        events = read_events(saved(tmp_path_factory.getbasetemp() / "a.csv", text.getvalue()), verbatim=True)
    expected = [(edge, members[edge], latest[edge]) for edge in sorted(members, key=latest.get)]
    assert [(event["id"], set(event["vertices"]), event["timestamp"]) for event in events] == expected


@seeded
@given(st.lists(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 2), st.text("ab", max_size=1)), min_size=1)))
def test_the_sort_is_stable_and_keeps_equal_keys_in_one_batch(batches):
    columns = [
        [np.array(c, kind) for c, kind in zip(zip(*b, strict=True), (int, int, object), strict=True)] for b in batches
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sorting, "RUN_ROWS", 4)
        patch.setattr(sorting, "_PAGES_A_RUN", 3)
        found = [list(zip(*batch, strict=True)) for batch in sorting.sorted_on_disk(columns, 2, "a")]
    rows = [row for batch in batches for row in batch]
    assert [row for batch in found for row in batch] == sorted(rows, key=lambda row: row[:2])
    assert sum(len({row[:2] for row in batch}) for batch in found) == len({row[:2] for row in rows})


@pytest.mark.parametrize("stray", [[], [(0, "late", 0)], [(0, "late", 99)]], ids=["together", "apart", "later"])
def test_a_table_that_is_in_order_until_its_last_row(tmp_path, monkeypatch, stray):
    rows = [(row // 3, f"v{row}", row // 3) for row in range(60)] + stray
    path = saved(tmp_path / "a.csv", "".join(f"{a},{b},{c}\n" for a, b, c in [("edge", "node", "time"), *rows]))
    monkeypatch.setattr(source, "CHUNK_BYTES", 50)
    edges = sorted(range(20), key=lambda edge: max(time for other, _, time in rows if other == edge))
    expected = [[vertex for other, vertex, _ in rows if other == edge] for edge in edges]
    assert [event["vertices"] for event in read_events(path)] == expected
