import json

import pytest

from stream_sparsifier import InputError
from tests.support.files import read_events, read_weights, saved

PAIR = [{"edge": "e", "node": "a"}, {"edge": "e", "node": "b"}]


def hif(tmp_path, **parts):
    return saved(tmp_path / "a.hif", json.dumps({"incidences": PAIR} | parts))


@pytest.mark.parametrize("fields", [{"weight": 2.5}, {"attrs": {"weight": 2.5, "age": float("nan"), "note": "NaN"}}])
def test_reads_either_weight(tmp_path, fields, caplog):
    assert read_weights(hif(tmp_path, edges=[{"edge": "e"} | fields])) == {frozenset("ab"): 2.5}
    assert not caplog.messages


@pytest.mark.parametrize(
    ("parts", "warning"),
    [
        ({"network-type": "directed", "incidences": [p | {"direction": "head"} for p in PAIR]}, "as undirected"),
        ({"incidences": [p | {"weight": 3} for p in PAIR]}, "weights of incidences are ignored"),
        ({"edges": [{"edge": "e", "weight": 1, "attrs": {"weight": 3}}]}, "attrs.weight differs"),
        ({"metadata": []}, "not valid HIF"),
        ({"incidences": [{"Edge": "e", "NODE": "a"}, PAIR[1] | {"colour": 1}]}, "not valid HIF"),
    ],
)
def test_loads_with_one_warning_where_the_meaning_is_plain(tmp_path, parts, warning, caplog):
    assert read_weights(hif(tmp_path, **parts)) == {frozenset("ab"): 1}
    assert [warning in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"incidences": [{"edge": 1}]}, r"`node`.*incidences\[0\]"),
        ({"incidences": [{"edge": 1, "node": 1.5}]}, r"incidences\[0\].node"),
        ({"edges": [{"edge": "e", "weight": float("inf")}]}, "edge 'e': .*not a finite number"),
        ({"edges": [{"edge": "e", "weight": -1}]}, "edge 'e': .*weight"),
        ({"edges": [{"edge": "e", "attrs": {"weight": float("nan")}}]}, "edge 'e': .*weight"),
        ({"edges": [{"edge": "e", "weight": 1}, {"edge": "e", "weight": 2}]}, "listed twice"),
    ],
)
def test_refuses_what_has_no_plain_meaning(tmp_path, parts, message):
    with pytest.raises(InputError, match=message):
        read_events(hif(tmp_path, **parts))


def test_a_syntax_error_has_its_line(tmp_path):
    with pytest.raises(InputError, match=r"a\.hif:3: not HIF"):
        read_events(saved(tmp_path / "a.hif", '{\n"incidences": [\n}\n'))


def test_a_time_that_cannot_be_read_matters_only_under_a_window(tmp_path):
    path = hif(tmp_path, edges=[{"edge": "e", "attrs": {"timestamp": "01/02/2024"}}])
    assert "timestamp" not in read_events(path)[0]
    with pytest.raises(InputError, match="--time-format"):
        read_events(path, needs_order=True)


def test_edges_with_times_come_in_time_order(tmp_path):
    edges = [{"edge": "e", "attrs": {"timestamp": "1970-01-02"}}, {"edge": "f", "attrs": {"timestamp": 5}}]
    assert [event["timestamp"] for event in read_events(hif(tmp_path, edges=edges))] == [5, 86_400_000]
