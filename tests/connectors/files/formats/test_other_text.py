"""PaToH, SPMF, and what Python prints."""

import json
import pprint

import numpy as np
import pytest

from stream_sparsifier import InputError
from tests.support.files import read_sets, read_weights, saved

SETS = [("tea", 7), ("it's, (hot)", "7", 8), ("a", "b", "c")]


@pytest.mark.parametrize(
    "text",
    [
        *("\n".join(str(kind(labels)) for labels in SETS) for kind in (tuple, list, set, frozenset)),
        "\n".join(map(json.dumps, SETS)),
        "".join(f"{labels},\n" for labels in SETS),
        str(SETS),
        pprint.pformat(SETS, width=40),
        str(dict(enumerate(SETS))),
        str({f"e{number}": set(labels) for number, labels in enumerate(SETS)}),
    ],
    ids=lambda _: "",  # A set prints in another order in each process, and the workers must agree on names.
)
def test_reads_what_python_prints(tmp_path, text):
    assert read_sets(saved(tmp_path / "a.txt", text)) == list(map(set, SETS))


def test_reads_printed_arrays_and_weights(tmp_path):
    assert read_sets(saved(tmp_path / "a", f"{np.array([1, 20])}\n{tuple(np.array([3, 4]))}")) == [{1, 20}, {3, 4}]
    for text in "((1, 2, 3), 2.5)", "{(1, 2, 3): 2.5}":
        assert read_weights(saved(tmp_path / "a", text)) == {frozenset({1, 2, 3}): 2.5}


@pytest.mark.parametrize("line", ["(1, __import__('os'))", "(1, 2", "(0, 1) (0, 2)"])
def test_a_line_that_is_no_list_is_refused(tmp_path, line):
    with pytest.raises(InputError, match=":2: "):
        read_sets(saved(tmp_path / "a", f"(1, 2)\n{line}\n"))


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


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("1 4 4 9\n1 2\n2 3\n3 4\n1 2 4\n", [1, 1, 1, 1]),
        ("% weights of both\n1 4 4 9 3\n5 1 2\n6 2 3\n7 3 4\n8 1 2 4\n1 1 9 1\n", [5, 6, 7, 8]),
    ],
)
def test_reads_patoh_under_any_name(tmp_path, text, weights):
    sets = map(frozenset, [{1, 2}, {2, 3}, {3, 4}, {1, 2, 4}])
    assert read_weights(saved(tmp_path / "a.txt", text)) == dict(zip(sets, weights, strict=True))


@pytest.mark.parametrize(("text", "message"), [("0 3 2 4\n0 1\n", "promises 2 nets"), ("0 3 1 2\n0 3\n", ":2: a cell")])
def test_damaged_patoh_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_sets(saved(tmp_path / "a.patoh", text))
