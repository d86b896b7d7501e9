import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream_sparsifier import Delta, InputError, Mirror, Sparsifier
from stream_sparsifier.mirror import GapError
from tests.support.files import delta, weights_of


def weights(mirror):
    return {"".join(vertices): weight for vertices, weight in mirror.edges()}


def test_shows_a_commit_only_when_it_is_whole():
    mirror = Mirror()
    assert not mirror.apply(delta("ab", 2, last=False))
    assert (weights(mirror), mirror.unfinished, mirror.commits) == ({}, {0}, {})
    assert mirror.apply(delta("bc", 3))
    assert (weights(mirror), mirror.unfinished) == ({"ab": 2, "bc": 3}, set())
    assert (mirror.commits, mirror.offsets) == ({0: 1}, {0: 10})


@pytest.mark.parametrize("form", [dict, json.dumps, lambda d: json.dumps(d).encode(), lambda d: Delta(**d)])
def test_takes_a_delta_in_any_form(form):
    mirror = Mirror()
    mirror.apply(form(delta("ab", 2)))
    assert weights(mirror) == {"ab": 2}


def test_partitions_interleave_and_their_weights_add():
    mirror = Mirror()
    mirror.apply_all([delta("ab", 2, last=False), delta("ab", 5, partition=1)])
    assert weights(mirror) == {"ab": 5}
    mirror.apply(delta("bc", 1))
    assert (weights(mirror), len(mirror)) == ({"ab": 7, "bc": 1}, 3)


@pytest.mark.parametrize(
    ("deltas", "message"),
    [
        ([delta("bc", 1, commit=3)], "commit 3 where commit 2 is due"),
        ([delta("ab", 2)], "commit 1 where commit 2 is due"),
        ([delta("bc", 1, commit=2, last=False), delta("cd", 1, commit=3)], "the rest of commit 2"),
        ([delta("ab", 4, 3, commit=2)], "has the weight 2.0"),
        ([delta("bc", 0, 1, commit=2)], "has the weight 0.0"),
        ([delta("ab", 4, commit=2)], "previous_weight 0"),
        ([delta("bc", 1, commit=2, last=False)] * 2, "two deltas"),
        ([delta("bc", 1, commit=2, partition=1)], "commit 2 where commit 1 is due"),
    ],
)
def test_a_gap_is_noticed_and_changes_nothing(deltas, message):
    mirror = Mirror()
    mirror.apply(delta("ab", 2))
    with pytest.raises(GapError, match=message):
        mirror.apply_all(deltas)
    assert (weights(mirror), mirror.commits) == ({"ab": 2}, {0: 1})


def test_a_tombstone_must_follow_its_remove():
    mirror = Mirror()
    mirror.apply_all([delta("ab", 2, last=False), delta("bc", 1), delta("ab", 0, 2, commit=2, last=False)])
    mirror.apply(None, key=b"0-ab")
    assert weights(mirror) == {"ab": 2, "bc": 1}
    with pytest.raises(GapError, match="without its remove"):
        mirror.apply(None, key=b"0-bc")
    with pytest.raises(InputError, match="needs its key"):
        mirror.apply(None)


@pytest.mark.parametrize(
    "bad",
    [b"{", b"\xff", "[]", {"op": "insert"}, delta("ab", -1), delta("ab", float("inf")), delta("ab", 1) | {"weight": 0}],
)
def test_refuses_what_is_no_delta(bad):
    with pytest.raises(InputError, match="not a delta"):
        Mirror().apply(bad)


def test_a_compacted_start_shows_nothing_until_caught_up_and_is_strict_after():
    mirror = Mirror(compacted=True)
    mirror.apply_all([delta("ab", 4, 3, commit=7, last=False), delta("cd", 1, commit=8), delta("bc", 1, commit=9)])
    mirror.apply(None, key="0-cd")
    assert (mirror.caught_up, weights(mirror), len(mirror)) == (False, {}, 0)
    mirror.mark_caught_up()
    assert (mirror.caught_up, weights(mirror)) == (True, {"ab": 4, "bc": 1})
    assert mirror.apply(delta("de", 1, commit=12))
    with pytest.raises(GapError):
        mirror.apply(delta("ef", 1, commit=14))


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 1), st.dictionaries(st.sampled_from(["ab", "bc", "cd"]), st.integers(0, 2)))),
    st.data(),
)
def test_any_compaction_of_the_log_gives_the_same_sparsifier(changes, data):
    log = []
    live = {}
    commits = [0, 0]
    ends = [0]
    for partition, change in changes:
        change = {edge: weight for edge, weight in change.items() if weight != live.get((partition, edge), 0)}
        commits[partition] += bool(change)
        for place, (edge, weight) in enumerate(change.items(), 1):
            before = live.get((partition, edge), 0)
            live[partition, edge] = weight
            value = delta(
                edge, weight, before, commit=commits[partition], last=place == len(change), partition=partition
            )
            log += [(value["id"], value)] + [(value["id"], None)] * (not weight)
        ends.append(len(log))
    start = data.draw(st.sampled_from(ends))
    cleaned = data.draw(st.integers(0, start))
    keeps_tombstones = data.draw(st.booleans())
    newest = {key: place for place, (key, _) in enumerate(log[:cleaned])}
    mirror = Mirror(compacted=True)
    for place, (key, value) in enumerate(log):
        if place == start:
            mirror.mark_caught_up()
        if place >= cleaned or (newest[key] == place and (value or keeps_tombstones)):
            mirror.apply(value, key=key)
    mirror.mark_caught_up()
    totals = {edge: live.get((0, edge), 0) + live.get((1, edge), 0) for _, edge in live}
    assert weights(mirror) == {edge: total for edge, total in totals.items() if total}


def test_follows_a_sparsifier_and_answers_as_it_does():
    random = np.random.default_rng(0)
    sparsifier = Sparsifier(epsilon=0.8)
    mirror = Mirror()
    for _ in range(6):
        for edge_id, vertices in zip(random.integers(0, 900, 500), random.integers(0, 20, (500, 3)), strict=True):
            sparsifier.insert(int(edge_id), vertices.tolist())
        for key, value in sparsifier.commit().messages():
            mirror.apply(value, key=key)
        assert weights_of(mirror.edges()) == weights_of(sparsifier.edges())
    x = dict(enumerate(random.normal(size=20)))
    assert mirror.energy(x) == pytest.approx(sparsifier.energy(x))
    assert mirror.cut(range(10)) == pytest.approx(sparsifier.cut(range(10)))
    side = np.array([vertex < 10 for vertex in mirror.vertices()], float)
    assert side @ mirror.laplacian() @ side == pytest.approx(mirror.cut(range(10)))
    assert mirror.incidence_matrix().shape == (20, len(mirror))
