"""Rows in flat arrays, against a list of rows in Python."""

import json
import random

import pytest

from connectors.records.decoder import RecordDecoder
from connectors.records.rows.sparsifier import RowSparsifier
from connectors.records.sparsifiers import load_sparsifier
from stream_sparsifier import InputError, Mirror, StateError, Window
from stream_sparsifier.events import MAX_VERTICES
from tests.support.records import hyperedges, mapping_of

ROWS = "--edge-field basket --vertex-field item --weight-field weight"
WITH_IDS = f"{ROWS} --id-field line"


class NaiveRows:
    def __init__(self, window):
        self.window = window and Window.parse(window)
        self.rows = []  # Oldest first.
        self.times = {}  # Of each hyperedge, in the order of their latest rows.
        self.clock = -1

    def apply(self, row):
        self.clock = max(self.clock, row["timestamp"])
        names = ("line",) if "line" in row else ("basket", "item")
        same = [other for other in self.rows if all(str(other[name]) == str(row[name]) for name in names)]
        if same and ("line" in row or row["op"] == "delete"):
            self.rows = [other for other in self.rows if other is not same[0]]
        self._drop_empty()
        if row["op"] == "insert" and row["item"] is not None:
            basket = str(row["basket"])
            self.rows.append(row)
            self.times[basket] = max(self.times.pop(basket, -1), row["timestamp"])
        if self.window and self.window.timed:
            kept = [basket for basket, time in self.times.items() if time > self.clock - self.window.length]
        else:
            kept = list(self.times)[-self.window.length if self.window else 0 :]
        self.rows = [other for other in self.rows if str(other["basket"]) in kept]
        self._drop_empty()

    def _drop_empty(self):
        baskets = {str(row["basket"]) for row in self.rows}
        self.times = {basket: time for basket, time in self.times.items() if basket in baskets}

    def hyperedges(self):
        merged = {}
        for basket in self.times:
            rows = [row for row in self.rows if str(row["basket"]) == basket]
            if len(items := frozenset(row["item"] for row in rows)) > 1:
                merged[items] = merged.get(items, 0) + rows[-1]["weight"]
        return merged


def random_row(source, number, with_ids):
    row = {
        "op": "delete" if source.random() < 0.3 else "insert",
        "basket": source.choice([str, int])(source.randrange(12)),
        "item": source.choice(["tea", "milk", "3", 'a "b"', "x" * 40, 7, None]),
        "weight": source.randrange(1, 4),
        "timestamp": 10 * number + source.randrange(400),
    }
    return row | {"line": source.randrange(60)} if with_ids else row


def batch_of(options, rows, **settings):
    return RecordDecoder(mapping_of(options), **settings).lines("\n".join(map(json.dumps, rows)).encode())


@pytest.mark.parametrize("window", [None, "5", "300ms"])
@pytest.mark.parametrize("with_ids", [False, True])
def test_random_rows_through_restarts_give_the_naive_hypergraph(window, with_ids):
    source = random.Random(f"{window} {with_ids}")
    naive = NaiveRows(window)
    settings = {"window": naive.window, "journal": True}
    sparsifier = RowSparsifier(**settings)
    mirror = Mirror()
    snapshot, journals, count = None, [], 0
    saving, saved_journals, restarts_from_gradual_saves = None, 0, 0
    for _ in range(120):
        rows = [random_row(source, count + number, with_ids) for number in range(source.randrange(25))]
        count += len(rows)
        for row in rows:
            naive.apply(row)
        assert sparsifier.apply(batch_of(WITH_IDS if with_ids else ROWS, rows)) == []
        commit = sparsifier.commit()
        for delta in commit:
            mirror.apply(delta)
        journals.append(commit.journal)
        assert hyperedges(sparsifier.input_hypergraph()) == naive.hyperedges()
        assert sparsifier.stats.input_hyperedges == len(naive.times) == sparsifier.rows.store.edges.live
        if saving and saving.step(4):
            snapshot, journals, saving = b"".join(saving.pieces()), journals[saved_journals:], None
            sparsifier = RowSparsifier.load(snapshot, journals, **settings)
            restarts_from_gradual_saves += 1
        elif not saving and source.random() < 0.5:
            saving, saved_journals = sparsifier.begin_save(), len(journals)
        elif source.random() < 0.05:
            snapshot, journals, saving = sparsifier.save(), [], None
        elif source.random() < 0.05:
            sparsifier, saving = RowSparsifier.load(snapshot, journals, **settings), None
    assert restarts_from_gradual_saves > 2
    assert sparsifier.offset == count
    assert hyperedges(mirror.hypergraph()) == hyperedges(sparsifier.hypergraph())
    assert sparsifier.commit_number > 50
    sparsifier.clear()
    sparsifier.commit()
    store = sparsifier.rows.store
    assert store.count("text_bytes") == 0
    assert (store.rows.live, store.members.live, store.edges.live, store.pool.words_in_use, len(sparsifier)) == (0,) * 5


def test_the_deltas_do_not_depend_on_how_the_input_was_cut():
    source = random.Random(0)
    rows = [random_row(source, number, True) for number in range(500)]
    outputs = set()
    for size in (1, 7, 500):
        sparsifier = RowSparsifier(window=Window(6))
        for start in range(0, 500, size):
            sparsifier.apply(batch_of(WITH_IDS, rows[start : start + size]))
        outputs.add(sparsifier.commit().json_lines)
    assert len(outputs) == 1


def basket(name, *items, **fields):
    return [{"basket": name, "item": item, **fields} for item in items]


def test_two_rows_with_one_item_are_one_vertex_until_both_are_gone():
    sparsifier = RowSparsifier()
    sparsifier.apply(batch_of(ROWS, basket(1, "tea", "tea", "milk", "jam")))
    for left in ({"tea", "milk", "jam"}, {"milk", "jam"}, {"milk", "jam"}):
        sparsifier.apply(batch_of(ROWS, basket(1, "tea", op="delete")))
        sparsifier.commit()
        assert hyperedges(sparsifier.hypergraph()) == {frozenset(left): 1}
    stats = sparsifier.stats
    assert (stats.inserts, stats.deletes, stats.unknown_deletes) == (4, 3, 1)


def test_a_window_can_change_between_runs():
    sparsifier = RowSparsifier(journal=True)
    for number, time in enumerate((3000, 1000, 2000)):
        sparsifier.apply(batch_of(ROWS, basket(number, number, "x", timestamp=time)))
    journals = [sparsifier.commit().journal]
    for window, left in ((Window(1500, timed=True), [0, 2]), (Window(1), [2]), (None, [2])):
        sparsifier = RowSparsifier.load(None, journals, window=window, journal=True)
        journals.append(sparsifier.commit().journal)
        assert set(hyperedges(sparsifier.hypergraph())) == {frozenset([number, "x"]) for number in left}


def test_a_row_that_would_make_a_delta_too_large_is_refused_and_changes_nothing():
    items = [f"item-{number:04}" for number in range(100)]
    sparsifier = RowSparsifier(max_delta_bytes=1000, journal=True)
    refusals = sparsifier.apply(batch_of(ROWS, basket(1, *items, items[0]) + basket(2, "a", "b")))
    assert {refusal.cause for refusal in refusals} == {"delta_size"}
    assert [refusal.record for refusal in refusals] == list(range(56, 100))
    commit = sparsifier.commit()
    assert max(map(len, commit.json_lines.splitlines())) < 1000
    expected = {frozenset(items[:56]): 1, frozenset("ab"): 1}
    assert hyperedges(RowSparsifier.load(None, [commit.journal]).input_hypergraph()) == expected
    stopped = sparsifier.apply(batch_of(ROWS, [basket(2, "c") + basket(1, items[99]), basket(2, "d")]), True)
    assert [refusal.record for refusal in stopped] == [0]
    assert sparsifier.commit() == []


def test_a_hyperedge_grows_to_the_limit_and_no_further():
    sparsifier = RowSparsifier()
    refusals = sparsifier.apply(batch_of(ROWS, basket(1, *range(MAX_VERTICES + 1))))
    assert [refusal[:2] for refusal in refusals] == [(MAX_VERTICES, "limit")]


def test_a_journal_grows_with_the_commit_and_not_with_the_state():
    sparsifier = RowSparsifier(journal=True)
    sparsifier.apply(batch_of(ROWS, [{"basket": row // 3, "item": row * 7919 % 50} for row in range(30_000)]))
    sparsifier.commit()
    sparsifier.apply(batch_of(ROWS, basket(5, "tea")))
    with pytest.raises(InputError, match="commit, then save"):
        sparsifier.save()
    assert len(sparsifier.commit().journal) < len(sparsifier.save()) / 20


def test_state_with_rows_can_be_taken_over_by_a_mapping_without_and_damage_is_noticed():
    sparsifier = RowSparsifier(journal=True)
    sparsifier.apply(batch_of(ROWS, basket(1, "a", "b")))
    journal = sparsifier.commit().journal
    plain = load_sparsifier(mapping_of(""), None, [journal], None)
    plain.clear()
    assert [delta.op for delta in plain.commit()] == ["remove"]
    for damaged in (journal[:12], journal[:60], journal[:50] + b"?" + journal[51:]):
        with pytest.raises(StateError):
            RowSparsifier.load(None, [damaged])


def test_a_hyperedge_that_is_live_elsewhere_is_found():
    here, there = RowSparsifier(), RowSparsifier()
    here.apply(batch_of(ROWS, basket(1, "a")))
    there.apply(batch_of(ROWS, basket(2, "a") + basket(3, "a") + basket(3, "a", op="delete")))
    assert here.rows.first_shared(batch_of(ROWS, basket(1, "b") + basket(3, "b")), {4: there.rows}) is None
    assert here.rows.first_shared(batch_of(ROWS, basket(1, "b") + basket(2, "b")), {4: there.rows}) == (1, "2", 4)


def test_times_that_look_like_seconds_are_warned_of():
    with pytest.warns(UserWarning, match="epoch seconds"):
        RowSparsifier(window=Window.parse("1h")).apply(batch_of(ROWS, basket(1, "a", timestamp=1_700_000_000)))


@pytest.mark.parametrize("max_size", [200, "10%"])
def test_a_budget_counts_hyperedges_and_holds_after_a_restart(max_size):
    source = random.Random(0)
    rows = [{"basket": line // 3, "item": source.randrange(60), "weight": 1} for line in range(6000)]
    sparsifier = RowSparsifier(max_size=max_size)
    mirror = Mirror()
    for part in (rows[:4000], rows[4000:]):
        sparsifier.apply(batch_of(ROWS, part))
        mirror.apply_all(sparsifier.commit())
        assert 50 < len(mirror.hypergraph()) <= 200
        assert sparsifier.ridge > 0
        sparsifier = RowSparsifier.load(sparsifier.save())
