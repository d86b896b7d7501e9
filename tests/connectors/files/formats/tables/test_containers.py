"""What Parquet and workbooks have in common."""

import sys

import pandas as pd
import pytest

from stream_sparsifier import InputError
from tests.support.files import read_sets, saved

SETS = [["tea", "rye bread"], ["tea", "jam", "=milk"], ["jam", "rye bread", "tea", "figs"]]

LONG = pd.DataFrame([(n, item) for n, items in enumerate(SETS) for item in items], columns=["order_id", "product"])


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
