import pytest

from connectors.files.formats.hmetis import integer_weights
from stream_sparsifier import Hypergraph, InputError
from tests.support.files import read_sets, read_weights, saved


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("2 3\n1 2\n2 3 3\n", (1, 1)),
        ("% note\n2 3 1\n5 1 2\n% more\n9 2 3\n", (5, 9)),
        ("2 3 10\n1 2\n2 3\n7\n7\n7\n", (1, 1)),
        ("2 3 11\n5 1 2\n9\t2  3 \n7\n7\n7", (5, 9)),
        ("3 3\n1 2\n\n2 3\n", (1, 1)),
    ],
)
def test_reads_every_fmt(tmp_path, text, weights):
    assert read_weights(saved(tmp_path / "a.hgr", text)) == {
        frozenset({1, 2}): weights[0],
        frozenset({2, 3}): weights[1],
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 3\n1 2\n0 1\n", ":3: there is no vertex 0"),
        ("2 3\n1 4\n1 2\n", ":2: vertex 4 is above"),
        ("3 3\n1 2\n2 3\n\n", ":3: the file ends after 2 of the header's 3 lines"),
        ("1 3 10\n1 2\n7\n", ":3: the file ends after 2 of the header's 4 lines"),
        ("1 3\n1 2\n2 3\n", ":3: .*one more"),
        ("1 2 10\n1 2\n1 2\n1\n", ":3: a vertex weight is due"),
        ("1 3 1\n2.5 1 2\n", ":2: .*not '2.5'"),
        ("1 3 2\n1 2\n", ":1: an hMETIS header"),
        ("", ":1: an hMETIS header"),
        ("1000000000000 3\n1 2\n", ":1: the header claims 1,000,000,000,000 hyperedges.*limit"),
        ("2000000000 3\n1 2\n", ":2: the file ends"),
        ("4 5\n2 3 4\n1 3\n1 2 4\n1 3\n", ":1: this is a METIS graph"),
        ("4 5 1\n2 1 3 1 4 1\n1 1 3 1\n1 1 2 1 4 1\n1 1 3 1\n", ":1: this is a METIS graph"),
        ("3 2\n2\n1 3\n2\n", ":1: this is a METIS graph"),
    ],
)
def test_refuses_a_broken_file_with_the_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_sets(saved(tmp_path / "a.hgr", text))


def test_warns_where_the_counts_allow_a_metis_graph_too(tmp_path, caplog):
    assert len(read_sets(saved(tmp_path / "a.hgr", "3 3\n2 3\n1 3\n1 2\n"))) == 3
    assert "METIS graph" in caplog.text


@pytest.mark.parametrize(
    ("weights", "whole", "error"),
    [
        ([2, 3], [2, 3], 0),
        ([0.25, 1.5], [25, 150], 0),
        ([1e20, 3e20], [10**8, 3 * 10**8], 0),
        ([1 / 3, 1], [33_333_333, 10**8], 1e-8),
        ([1e-12, 1], [1, 10**9], 999),
    ],
)
def test_weights_are_scaled_to_fit_and_the_error_is_told(weights, whole, error):
    scaled = integer_weights(Hypergraph.from_edges(zip(["ab", "bc"], weights, strict=True)))
    assert (scaled.weights.tolist(), scaled.error) == (whole, pytest.approx(error, rel=1e-3))
