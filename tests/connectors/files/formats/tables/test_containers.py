"""Parquet and workbooks, made by pandas, pyarrow and openpyxl."""

import gzip
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from stream_sparsifier import InputError
from tests.support.files import parse_lines, read_events, read_sets, read_weights, run, saved, write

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


@pytest.mark.parametrize("way", ["long", "with its own index", "lists", "wide", "one-hot"])
@pytest.mark.parametrize("corner", [0, 3])
def test_reads_workbooks(tmp_path, way, corner):
    FRAMES[way].replace("=milk", "milk").rename(columns={"=milk": "milk"}).to_excel(
        tmp_path / "a.xlsx", startrow=corner, startcol=corner
    )
    assert [{label.strip("=") for label in labels} for labels in read_sets(tmp_path / "a.xlsx")] == [
        {label.strip("=") for label in labels} for labels in SETS
    ]


def test_a_workbook_may_have_merged_cells_dates_and_several_sheets(tmp_path, caplog):
    frame = pd.DataFrame({"order": [1, 1, 2, 2], "sku": [11, 12, 12, 13], "date": pd.Timestamp("1970-01-02")})
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as writer:
        pd.DataFrame({"Notes": ["read me"]}).to_excel(writer, sheet_name="cover", index=False)
        frame.set_index(["order", "sku"]).to_excel(writer, sheet_name="May")
        frame[2:].to_excel(writer, sheet_name="June")
    assert [(e["vertices"], e["timestamp"]) for e in read_events(path)] == [
        ([11, 12], 86_400_000),
        ([12, 13], 86_400_000),
    ]
    assert "only the sheet 'May'" in caplog.text
    assert read_sets(path, sheet="June") == read_sets(path, sheet="3") == [{12, 13}]
    with pytest.raises(InputError, match="not among 'cover', 'May', 'June'"):
        read_sets(path, sheet="July")


def test_a_workbook_past_a_limit_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ZZ100000"] = 1
    book.save(path := tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="limit of 10,000,000"):
        read_sets(path)
    book = openpyxl.Workbook()
    book.active["A1"] = 1
    book.save(path)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", b" " * 2**26)
    with pytest.raises(InputError, match="limit of 200 to 1"):
        read_sets(path)


@pytest.mark.parametrize("writer", ["to_parquet", "to_excel"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, writer):
    getattr(LONG, writer)(path := tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="damaged"):
        read_sets(saved(path, path.read_bytes()[:-40]))


@pytest.mark.parametrize(
    ("writer", "module", "extra"), [("to_parquet", "pyarrow", "parquet"), ("to_excel", "python_calamine", "excel")]
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, writer, module, extra):
    getattr(LONG, writer)(path := tmp_path / "a.xlsx")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install '\.\[{extra}\]'"):
        read_sets(path)
