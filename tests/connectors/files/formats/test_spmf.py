"""SPMF's transactions and sequences."""

import pytest

from tests.support.files import read_sets, saved


@pytest.mark.parametrize(
    "text",
    [
        "@CONVERTED_FROM_TEXT\n@ITEM=1=green tea\n1 2\n2 3 4\n",
        "1 -1 2 -1 -2\n<1> 2 3 -1 <2> 4 -1 -2\n",
        "1 2:7:3 4\n2 3 4:3:1 1 1\n",
    ],
)
def test_reads_spmf(tmp_path, text):
    assert read_sets(saved(tmp_path / "a.txt", text)) == [{1, 2}, {2, 3, 4}]
