"""Workbooks, as pandas and openpyxl write them."""

import zipfile

import openpyxl
import pandas as pd
import pytest

from stream_sparsifier import InputError
from tests.support.files import read_events, read_sets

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
