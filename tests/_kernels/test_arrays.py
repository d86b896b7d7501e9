import mmap
import sys

import numpy as np
import pytest

from stream_sparsifier import Sparsifier
from stream_sparsifier._kernels import arrays, pages
from stream_sparsifier.settings import ENGINES
from stream_sparsifier.workloads import Workload
from tests.support.hostile import hostile
from tests.support.running import commits, run


@pytest.mark.parametrize("can_remap", [True, False])
def test_moving_keeps_every_row_and_gives_the_old_memory_back(can_remap, monkeypatch):
    if not can_remap:
        monkeypatch.setattr(pages, "_mremap", lambda: None)
    old = arrays.mapped_zeros((200_001, 2), np.int64)
    expected = np.zeros((0, 2), np.int64)
    for _ in range(4):  # Each move leaves the array in one more of the kernel's areas.
        old[len(expected) :] = np.arange(len(expected), len(old))[:, None] + 1
        expected = old.copy()
        new = arrays.moved(old, len(old) + 1)
        assert np.array_equal(new[: len(old)], expected) and not new[len(old) :].any()
        assert sys.platform != "linux" or not old.any()
        old = new


@pytest.mark.parametrize("engine", ENGINES)
def test_nothing_reads_an_array_that_has_moved(engine, monkeypatch):
    def everything():
        sparsifier = Sparsifier(0.6, engine=engine, window=9000, journal=True)
        seen = [(commit.json_lines, commit.journal) for commit in commits(sparsifier, hostile("tides", 0.1), 900)]
        sparsifier = Sparsifier.load(sparsifier.save(), window=10**6)
        sparsifier.insert_arrays(None, 2 * np.arange(50_001), np.arange(100_000) % 7001)
        return seen, sparsifier.edges(), sparsifier.commit().json_lines

    monkeypatch.setattr(arrays, "_MAPPED_BYTES", 1 << 40)
    never_moved = everything()
    monkeypatch.setattr(arrays, "_MAPPED_BYTES", mmap.PAGESIZE)
    assert everything() == never_moved


def test_a_sparsifier_that_ran_out_of_memory_publishes_nothing_more(monkeypatch):
    def refuse(*_):
        raise OSError("Cannot allocate memory")

    sparsifier = Sparsifier()
    monkeypatch.setattr(pages.Pages, "__init__", refuse)
    with pytest.raises(MemoryError):
        sparsifier.insert_arrays(None, 2 * np.arange(100_001), np.arange(200_000))
    with pytest.raises(AttributeError):
        sparsifier.commit()


def test_lists_that_grow_together_leave_little_behind():
    sparsifier = Sparsifier()
    run(sparsifier, Workload.sliding(np.random.default_rng(0).integers(0, 300, (200_000, 3)), 10**6), 2000)
    state = sparsifier._engine._state
    assert state.lists.words_freed < 0.7 * state.lists.words_in_use
    for vertex, node in enumerate(state.vertices[:300]):
        sets = state.lists.words[node["start"] : node["start"] + node["length"]]
        assert (state.pins[state.rows["start"][sets][:, None] + np.arange(3)] == vertex).any(axis=1).all()
