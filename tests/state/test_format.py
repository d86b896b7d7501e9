"""Stored state must open in every later release. The samples are never rewritten: a new version adds its own."""

from pathlib import Path

import pytest

from stream_sparsifier import InputError, Sparsifier, StateError, Window
from tests.support.naive import as_dict

SAMPLES = Path(__file__).parent / "samples"
SNAPSHOT, JOURNAL = ((SAMPLES / f"version-1.{kind}").read_bytes() for kind in ("snapshot", "journal"))


def test_version_1_opens_whole():
    """The samples hold all triples of 24 vertices under ids, some named edges, copies, and an hour's window."""
    sparsifier = Sparsifier.load(SNAPSHOT, [JOURNAL])
    assert (sparsifier.epsilon, sparsifier.settings.seed, sparsifier.window) == (0.5, 9, Window(3_600_000, True))
    assert (sparsifier.offset, sparsifier.commit_number, sparsifier.stats.input_hyperedges) == (5000, 2, 2028)
    assert len(sparsifier) == 240
    assert sparsifier.hypergraph().weights.sum() == pytest.approx(2002.625)
    merged = as_dict(sparsifier.input_hypergraph())
    assert (len(merged), merged[frozenset({"tea", "é", 42})], merged[frozenset({"a", "b"})]) == (2026, 2.5, 6)
    sparsifier.delete(None, ["b", "a"], 3)
    sparsifier.delete(None, ["alone"])
    sparsifier.delete("order")
    assert sparsifier.stats.unknown_deletes == 0
    named = {delta.vertices: (delta.weight, delta.commit) for delta in sparsifier.commit() if delta.id.startswith("2-")}
    assert (named[("a", "b")], named[(42, "tea", "é")]) == ((3, 3), (0, 3))
    sparsifier.advance_time(3_601_000)
    assert sparsifier.stats.input_hyperedges == 2024 - 1001 + 1


@pytest.mark.parametrize(
    ("snapshot", "journals", "words"),
    [
        (SNAPSHOT[:-1], [], "damaged"),
        (SNAPSHOT[:500] + bytes([SNAPSHOT[500] ^ 1]) + SNAPSHOT[501:], [], "damaged"),
        (SNAPSHOT[:8] + b"\x63" + SNAPSHOT[9:], [], "version 99"),
        (b"", [], "not a sparsifier's snapshot"),
        (JOURNAL, [], "not a sparsifier's snapshot"),
        (None, [JOURNAL], "journal 2 stands where journal 1"),
        (SNAPSHOT, [JOURNAL, JOURNAL], "journal 2 stands where journal 3"),
    ],
    ids=range(7),
)
def test_damage_and_gaps_are_named(snapshot, journals, words):
    with pytest.raises(StateError, match=words):
        Sparsifier.load(snapshot, journals)


def test_state_stays_with_its_partition():
    with pytest.raises(InputError, match="partition 2"):
        Sparsifier.load(SNAPSHOT, partition=1)


def test_version_2_opens_whole():
    """The samples hold all triples of 24 vertices but the first, and one heavy named edge, under a size budget."""
    snapshot, journal = ((SAMPLES / f"version-2.{kind}").read_bytes() for kind in ("snapshot", "journal"))
    sparsifier = Sparsifier.load(snapshot, [journal])
    assert (sparsifier.settings.max_size, sparsifier.ridge) == ("5%", 247.88583097246487)
    assert (len(sparsifier), sparsifier.stats.input_hyperedges, sparsifier.commit_number) == (100, 2024, 2)
    assert as_dict(sparsifier.edges())[frozenset({"tea", "é", 42})] == 250


def test_version_3_opens_whole():
    """The snapshot has three parts, written while the journal's commit deleted two hyperedges and added one."""
    snapshot, journal = ((SAMPLES / f"version-3.{kind}").read_bytes() for kind in ("snapshot", "journal"))
    before = as_dict(Sparsifier.load(snapshot).input_hypergraph())
    assert (len(before), before[frozenset({"tea", "é", 42})], before[frozenset("ab")]) == (2026, 2.5, 6)
    sparsifier = Sparsifier.load(snapshot, [journal])
    assert (len(sparsifier), sparsifier.stats.input_hyperedges, sparsifier.window) == (212, 2027, Window(2100))
    after = as_dict(sparsifier.input_hypergraph())
    assert before.keys() ^ after.keys() == set(map(frozenset, [("tea", "é", 42), (21, 22, 23), ("tea", "jam")]))
