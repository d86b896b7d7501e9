"""Parquet, as pandas and pyarrow write it."""

import gzip

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from stream_sparsifier import InputError
from tests.support.files import parse_lines, read_events, read_sets, read_weights, run, write

SETS = [["tea", "rye bread"], ["tea", "jam", "=milk"], ["jam", "rye bread", "tea", "figs"]]

LONG = pd.DataFrame([(n, item) for n, items in enumerate(SETS) for item in items], columns=["order_id", "product"])

FRAMES = {
    "long": LONG,
    "with its own index": LONG.set_index(LONG.index * 3 + 1),
    "with categories": LONG.astype({"product": "category"}),
    "indexed by order": LONG.set_index("order_id"),
    "with a time": LONG.assign(time=pd.Timestamp("2024-03-01 10:00:00.123456789", tz="Europe/Oslo")),
    "with other columns": LONG.assign(price=1.5, extra=[{"a": 1}] * len(LONG), photo=b"\xff"),
    "lists": pd.DataFrame({"basket": [7, 8, 9], "items": SETS}),
    "lists alone": pd.DataFrame({"stuff": SETS}),
    "wide": pd.DataFrame(SETS).rename(columns=str),
    "one-hot": pd.crosstab(LONG.order_id, LONG["product"]).astype(bool),
}


@pytest.mark.parametrize("way", FRAMES)
def test_reads_parquet(tmp_path, way):
    FRAMES[way].to_parquet(tmp_path / "a.parquet", row_group_size=2)
    assert read_sets(tmp_path / "a.parquet") == list(map(set, SETS))


def test_parquet_keeps_its_types(tmp_path):
    pd.DataFrame({"edge": [1, 1, 1], "node": ["7", " x", None]}).to_parquet(path := tmp_path / "a")
    assert read_sets(path) == [{"7", " x"}]
    pd.DataFrame({"edge": [1, 1, 1], "node": [7, 8, np.nan], "weight": 2.5}).to_parquet(path)
    assert read_weights(path) == {frozenset({7, 8}): 2.5}
    pd.DataFrame({"vertices": [[1, 2], None, [], [2, None, 3]], "ts": pd.Timestamp(5, unit="s")}).to_parquet(path)
    assert [(e["vertices"], e["timestamp"]) for e in read_events(path) if e["vertices"]] == [
        ([1, 2], 5000),
        ([2, 3], 5000),
    ]


def test_parquet_is_read_in_batches_also_from_a_gzipped_pipe(tmp_path):
    edges = np.arange(300_000) % 100_000
    pq.write_table(pa.table({"edge": edges, "node": np.arange(300_000) // 100_000 + edges % 2}), tmp_path / "a")
    deltas = parse_lines(
        run("replay", "-", "--commit-every", 10**6, input=gzip.compress((tmp_path / "a").read_bytes())).stdout
    )
    assert sorted((delta["vertices"], delta["weight"]) for delta in deltas) == [
        ([0, 1, 2], 50_000),
        ([1, 2, 3], 50_000),
    ]


def test_pandas_reads_what_is_written(tmp_path):
    write(tmp_path / "a.parquet", [(["a", "b"], 2.5)])
    assert pd.read_parquet(tmp_path / "a.parquet").values.tolist() == [[0, "a", 2.5], [0, "b", 2.5]]
    write(tmp_path / "a.parquet", [([1, 2], 2.5)], "parquet-lists")
    assert pq.read_table(tmp_path / "a.parquet").to_pylist() == [{"edge": 0, "vertices": [1, 2], "weight": 2.5}]


def test_a_parquet_bomb_is_refused(tmp_path):
    zeros = pa.chunked_array([pa.array(np.zeros(10**6, np.int8))] * 20)
    pq.write_table(pa.table({"edge": zeros, "node": zeros}), tmp_path / "a")
    with pytest.raises(InputError, match="limit of 200 to 1"):
        read_sets(tmp_path / "a")


def test_weights_and_times_may_be_held_as_text(tmp_path):
    columns = {"edge": [1, 1], "node": ["7", "tea"], "weight": ["2", " 2.0"], "time": ["5", "6"]}
    pd.DataFrame(columns).to_parquet(tmp_path / "a.parquet")
    [event] = read_events(tmp_path / "a.parquet")
    assert (event["vertices"], event["weight"], event["timestamp"]) == (["7", "tea"], 2, 6)
