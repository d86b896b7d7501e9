import json

import pytest

from stream_sparsifier import InputError
from tests.support.files import read_sets, saved

ROWS = [(1, "tea"), (1, "jam"), (2, "tea"), (3, "jam"), (2, "7"), (3, "figs"), (3, None)]
BASKETS = [{"tea", "jam"}, {"tea", "7"}, {"jam", "figs"}]
WRITERS = {"lists": json.dumps, "tuples": lambda rows: "\n".join(map(repr, rows))}


@pytest.mark.parametrize("format", WRITERS)
def test_pairs_that_may_be_rows_stop_until_an_option_chooses(tmp_path, format):
    path = saved(tmp_path / "a", WRITERS[format](ROWS))
    with pytest.raises(InputError, match=f"--format {format} --edge-column 1 --vertex-column 2 --no-header"):
        read_sets(path)
    assert read_sets(path, format=format, edge_column="1", vertex_column="2", header=False) == BASKETS
    assert read_sets(path, format=format, header=False) == BASKETS
    assert read_sets(path, format=format) == [set(row) - {None} for row in ROWS]


@pytest.mark.parametrize("format", WRITERS)
def test_a_first_list_may_name_the_columns(tmp_path, format):
    assert read_sets(saved(tmp_path / "a", WRITERS[format]([("order", "item"), *ROWS]))) == BASKETS


def test_both_readings_of_a_long_file_on_one_line_are_shown(tmp_path):
    path = saved(tmp_path / "a.json", json.dumps([[row // 2, f"v{row % 7}"] for row in range(25_000)]))
    with pytest.raises(InputError, match=r"\{0, 'v0'\}.*\{'v0', 'v1'\}"):
        read_sets(path)


def test_the_edges_of_a_graph_need_no_option(tmp_path, caplog):
    edges = [[1, 2], [1, 3], [2, 3], [2, 4], [3, 4], [1, 4]]
    assert read_sets(saved(tmp_path / "a.json", json.dumps(edges))) == list(map(set, edges))
    assert "warning" not in caplog.text
