"""Lists as Python and NumPy print them."""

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
