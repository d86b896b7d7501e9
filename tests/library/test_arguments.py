"""What Python callers may pass, and what they are told otherwise."""

import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from stream_sparsifier import Decoder, EventError, Hypergraph, InputError, Mirror, Sparsifier
from stream_sparsifier.live import live_hypergraph as live

PATH = Hypergraph.from_edges([("ab", 1.0), ("bc", 10.0), ("cd", 100.0)])


def test_numpy_and_arrow_scalars_and_uuids_are_taken():
    sparsifier = Sparsifier(np.float32(0.5), np.uint8(3), window=np.int64(9), partition=np.int16(1))
    name = uuid.UUID(int=7)
    sparsifier.insert(name, [np.int8(1), np.str_("a"), name], np.float32(0.5))
    sparsifier.insert(np.int64(2), pa.array(["a", "b"]), Decimal("1.5"))
    sparsifier.insert_arrays([uuid.UUID(int=8)], pd.Series([0, 2]), pl.Series(["x", "y"]), pd.Series([2]))
    sparsifier.delete_arrays([uuid.UUID(int=8)])
    sparsifier.commit(np.int64(5))
    assert sparsifier.edges() == [((1, str(name), "a"), 0.5), (("a", "b"), 1.5)]
    assert sparsifier.cut([name]) == sparsifier.energy({name: 1}) == 0.5


def test_no_seed_draws_one_that_can_be_read():
    assert Sparsifier(seed=None).settings.seed != Sparsifier(seed=None).settings.seed


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((1, pd.DataFrame({"a": [1], "b": [2]})), "`vertices` is a table"),
        ((1, pl.DataFrame({"a": [1], "b": [2]})), "`vertices` is a table"),
        ((1, pa.table({"a": [1], "b": [2]})), "`vertices` is a table"),
        ((1, np.eye(2, dtype=int)), "`vertices` is a table"),
        ((1, "ab"), "not the str 'ab'"),
        ((1, np.array(5)), "must be a collection"),
        ((1, [1, 2.5]), "`vertices[1]` must be a string, an integer or a UUID, not the float 2.5"),
        ((1, [(0, 1), (0, 2)]), "`sparsify` takes any hashable label"),
        ((1, np.array([True, False])), "not the bool True"),
        ((1.5, [1, 2]), "`id` must be"),
        ((1, [1, 2], "3"), "`weight` must be a number, not the str '3'"),
        ((1, [1, 2], 10**400), "`weight` is too large"),
    ],
)
def test_a_refusal_speaks_of_python_arguments(arguments, words):
    with pytest.raises(EventError) as refusal:
        Sparsifier().insert(*arguments)
    assert words in str(refusal.value)


def test_a_refusal_of_arrays_speaks_of_python_arguments():
    with pytest.raises(EventError, match=r"hyperedge 1: `vertices\[0\]` must be a string, .* not the float 2.5"):
        Sparsifier().insert_arrays(None, [0, 2, 4], [1, 2, 2.5, 3])
    with pytest.raises(InputError, match="`pins` must be a list or an array"):
        Sparsifier().insert_arrays(None, [0, 2], pd.DataFrame({"a": [1], "b": [2]}))
    with pytest.raises(InputError, match="`ids` must be a list or an array"):
        Sparsifier().delete_arrays("abc")


def test_a_series_is_read_by_its_index():
    assert PATH.energy(pd.Series({"d": 2.0, "c": 0.0, "b": 0.0, "a": 1.0})) == 401
    assert PATH.energy(pd.Series({"d": 2.0})) == 400
    assert PATH.energy(pd.Series([1.0, 0.0, 0.0, 2.0])) == 401
    with pytest.raises(InputError, match="repeats"):
        PATH.energy(pd.Series([1, 2], index=["a", "a"]))
    with pytest.raises(InputError, match="shape"):
        PATH.energy(pd.Series([1, 2]))


@pytest.mark.parametrize(
    "side",
    [
        np.array([True, False, True, True]),
        [False, True, False, False],
        pl.Series([False, True, False, False]),
        pa.array([False, True, False, False]),
        pd.Series({"b": True, "a": False, "c": False, "d": False}),
        {"a": False, "b": True},
        pd.Series(["b", "not live"]),
        pa.array(["b"]),
        iter("b"),
    ],
    ids=lambda side: type(side).__name__,
)
def test_a_cut_is_named_by_labels_or_by_a_mask(side):
    assert PATH.cut(side) == 11


@pytest.mark.parametrize("side", [[True, False], [True, "a"], "a", 5, pd.DataFrame({"a": [1]})], ids=type)
def test_what_names_no_cut_is_refused(side):
    with pytest.raises(InputError):
        PATH.cut(side)


@pytest.mark.parametrize("weight", [-1, np.nan, np.inf])
def test_from_edges_refuses_a_bad_weight(weight):
    with pytest.raises(InputError, match="hyperedge 1 has the weight"):
        Hypergraph.from_edges([("ab", 0), ("bc", weight)])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"pins": [0, 2]}, r"`pins\[1\]` is 2"),
        ({"pins": [-1, 1]}, r"`pins\[0\]` is -1"),
        ({"pins": [0.0, 1.0]}, "integers"),
        ({"starts": [0, 3]}, "`starts` must rise"),
        ({"starts": [0, 3, 2], "weights": [1, 1]}, "`starts` must rise"),
        ({"weights": [1, 1]}, "one entry more"),
        ({"weights": [np.nan]}, r"`weights\[0\]` is nan"),
        ({"labels": ["a", "a"]}, "repeats"),
    ],
)
def test_a_hypergraph_whose_arrays_do_not_fit_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        Hypergraph(**{"labels": ["a", "b"], "starts": [0, 2], "pins": [0, 1], "weights": [1.0]} | change)


def test_slot_numbers_are_refused_before_they_overflow(monkeypatch):
    assert np.iinfo(np.int32).max > live.MAX_ROWS
    monkeypatch.setattr(live, "MAX_ROWS", 100)
    with pytest.raises(InputError, match="at most 100 hyperedges"):
        Sparsifier().insert_arrays(None, 2 * np.arange(102), np.arange(202) % 2)


def test_reprs_tell_settings_and_sizes():
    sparsifier = Sparsifier(0.5, window=9)
    sparsifier.insert(1, [1, 2, 3])
    mirror = Mirror()
    mirror.apply_all(sparsifier.commit())
    for value, words in [
        (sparsifier, "epsilon=0.5"),
        (sparsifier, "1 hyperedges kept"),
        (mirror, "1 hyperedges"),
        (mirror.hypergraph(), "3 vertices"),
        (Decoder(timed=True), "Decoder(timed=True"),
        (Decoder().lines(b"{\n\n"), "2 records, 1 events, 1 refused"),
    ]:
        assert words in repr(value)


def test_a_dictionary_of_ids_stands_for_its_keys_as_in_the_first_release():
    sparsifier = Sparsifier()
    sparsifier.insert_arrays({"a": [1, 2], "b": [2, 3]}, [0, 2, 4], [1, 2, 2, 3])
    sparsifier.delete_arrays({"a": [1, 2]})
    sparsifier.commit()
    assert sparsifier.edges() == [((2, 3), 1)]


def test_one_journal_in_place_of_a_list_is_refused_with_the_cure():
    with pytest.raises(TypeError, match=r"pass \[journal\]"):
        Sparsifier.load(None, Sparsifier(journal=True).commit().journal)
