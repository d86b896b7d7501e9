"""PaToH, with and without weights."""

import pytest

from stream_sparsifier import InputError
from tests.support.files import read_sets, read_weights, saved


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
