import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream_sparsifier import Decoder, Sparsifier, Window
from stream_sparsifier.hypergraph import label_order
from stream_sparsifier.live.live_hypergraph import LiveHypergraph
from tests.support.naive import NaiveHypergraph, as_dict

events = st.fixed_dictionaries(
    {
        "op": st.sampled_from(["insert", "insert", "delete"]),
        "id": st.sampled_from([None, None, None, 0, "0", "", "a rather long id", "a rather long id too", 7]),
        "vertices": st.lists(st.sampled_from([2, "2", "a long label", "a long label too"]), max_size=4),
        "weight": st.sampled_from([1.0, 1.0, 0.0, 0.1, 1e18, 1e-100, 1e100, 3e50]),
        "timestamp": st.integers(1, 12),
    }
)


@settings(max_examples=150)
@given(st.lists(st.lists(events, max_size=15), max_size=6), st.sampled_from([None, Window(4), Window(5, timed=True)]))
def test_it_equals_its_naive_twin_also_through_saves_and_journals(groups, window):
    naive = NaiveHypergraph(**{"duration" if window.timed else "count": window.length} if window else {})
    sparsifier, journals = Sparsifier(window=window, journal=True), []
    for group in groups:
        assert not sparsifier.apply(Decoder().records(list(map(msgspec.json.encode, group))))
        journals.append(sparsifier.commit().journal)
        for event in group:
            naive.apply(event)
        loaded = Sparsifier.load(sparsifier.save(), journal=True)
        for each in (sparsifier, loaded, Sparsifier.load(None, journals)):
            assert as_dict(each.input_hypergraph()) == naive.merged()
            assert (each.stats.input_hyperedges, each.window) == (len(naive.live), window)
            assert each.stats.vertices == len(set().union(*naive.merged()))
        sparsifier = loaded if len(group) % 2 else sparsifier


def test_it_equals_its_naive_twin_as_its_tables_grow_and_shrink():
    random, live, expected = np.random.default_rng(0), LiveHypergraph(), {}
    for inserting in (0.9, 0.9, 0.1, 0.5, 0.0, 0.8):
        lines = []
        for name in random.integers(0, 6000, 9000).tolist():
            vertices = [f"vertex {v}" if v % 3 else v for v in random.integers(0, 400, random.integers(2, 14)).tolist()]
            expected[name] = vertices if random.random() < inserting else []
            lines.append({"op": "insert" if expected[name] else "delete", "id": name, "vertices": vertices})
        live.apply(Decoder().records(list(map(msgspec.json.encode, lines))))
        assert as_dict(live.value()) == as_dict(type(live.value()).from_edges((v, 1.0) for v in expected.values()))
        live.close_commit()


@given(
    st.sets(st.integers(-(10**25), 10**25) | st.integers(-9, 9) | st.text("ab é", max_size=10), min_size=2, max_size=40)
)
def test_vertices_are_published_in_the_order_of_their_labels(labels):
    sparsifier = Sparsifier()
    sparsifier.insert(1, labels)
    assert list(sparsifier.commit()[0].vertices) == sorted(labels, key=label_order)


def test_a_late_event_replaces_and_expires_and_only_time_moves_the_clock():
    sparsifier = Sparsifier(window="10s")
    sparsifier.insert("a", [1, 2], timestamp="2024-01-01T00:00:20Z")
    sparsifier.insert("b", [2, 3], timestamp="2024-01-01T00:00:15Z")
    sparsifier.insert("b", [2, 4], timestamp="2024-01-01T00:00:10Z")
    assert [delta.vertices for delta in sparsifier.commit()] == [(1, 2)]
    sparsifier.advance_time("2024-01-01T00:00:30Z")
    assert [delta.op for delta in sparsifier.commit()] == ["remove"]
    assert sparsifier.stats.expired == 2


@pytest.mark.parametrize(("window", "left"), [(2, [8, 9]), ("3ms", [7, 8, 9]), (None, [5, 6, 7, 8, 9])])
def test_a_window_can_change_at_a_restart(window, left):
    sparsifier = Sparsifier(window=5)
    for number in range(10):
        sparsifier.insert(number, [number, "hub"], timestamp=number)
    sparsifier.commit()
    snapshot = sparsifier.save()
    restarted = Sparsifier.load(snapshot, window=window, journal=True)
    journal = restarted.commit().journal
    for each in (restarted, Sparsifier.load(snapshot, [journal])):
        assert each.vertices() == [*left, "hub"]


def test_hyperedges_without_a_time_start_to_age_at_the_first_that_has_one():
    sparsifier = Sparsifier()
    sparsifier.insert("old", [1, 2])
    sparsifier.commit()
    sparsifier = Sparsifier.load(sparsifier.save(), window="1s")
    sparsifier.advance_time(5000)
    assert sparsifier.commit() == []
    sparsifier.advance_time(6000)
    assert [delta.op for delta in sparsifier.commit()] == ["remove"]
