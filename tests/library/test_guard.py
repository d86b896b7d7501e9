"""Ctrl-C and threads."""

import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from stream_sparsifier import InputError, Mirror, Sparsifier, _guard
from stream_sparsifier.settings import ENGINES
from tests.support.naive import as_dict


@pytest.fixture(autouse=True)
def ctrl_c_raises():
    """A test run that was started in the background ignores SIGINT."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def insert_some(sparsifier, first, count=600):
    pins = np.random.default_rng(first).integers(0, 14, 3 * count)
    sparsifier.insert_arrays(np.arange(first, first + count), 3 * np.arange(count + 1), pins)


def with_ctrl_c(action, at_call):
    """Run the action, with a SIGINT at its `at_call`-th call of a Python function. True if it got that far."""
    calls = 0

    def count_call(frame, event, argument):
        nonlocal calls
        calls += 1
        if calls == at_call:
            signal.raise_signal(signal.SIGINT)

    before = sys.gettrace()
    sys.settrace(count_call)
    try:
        result = action()
    except KeyboardInterrupt:
        return True, None
    finally:
        sys.settrace(before)
    assert calls < at_call, "the interrupt was swallowed"
    return False, result


@pytest.mark.parametrize("engine", ENGINES)
def test_ctrl_c_anywhere_in_a_commit_loses_no_delta_and_no_journal(engine):
    at_call = 0
    interrupted = True
    while interrupted:
        at_call += 1 + at_call // 4
        sparsifier = Sparsifier(1.0, engine=engine, journal=True)
        insert_some(sparsifier, 0)
        commits = [sparsifier.commit()]
        sparsifier.delete_arrays(np.arange(300))
        interrupted, commit = with_ctrl_c(sparsifier.commit, at_call)
        if interrupted:
            with pytest.raises(InputError, match="commit, then save"):
                sparsifier.save()
        else:
            commits.append(commit)
        insert_some(sparsifier, 1000, 50)
        commits.append(sparsifier.commit())
        mirror = Mirror()
        mirror.apply_all(delta for commit in commits for delta in commit)
        restored = Sparsifier.load(None, [commit.journal for commit in commits])
        assert as_dict(mirror.edges()) == as_dict(sparsifier.edges()) == as_dict(restored.edges())
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert at_call > 20


def test_several_interrupted_commits_are_all_delivered():
    sparsifier = Sparsifier(journal=True)
    for number in range(3):
        sparsifier.insert(number, [number, "hub"])
        assert with_ctrl_c(sparsifier.commit, at_call=40)[0]
    commit = sparsifier.commit()
    assert [delta.commit for delta in commit] == [1, 2, 3]
    assert len(commit) == len(Sparsifier.load(None, [commit.journal])) == 3


def test_ctrl_c_leaves_an_array_insert_whole_or_undone():
    insert_some(Sparsifier(), 0)
    seen = set()
    for at_call in range(1, 250, 6):
        sparsifier = Sparsifier()
        interrupted, _ = with_ctrl_c(lambda sparsifier=sparsifier: insert_some(sparsifier, 0, 5), at_call)
        seen.add((interrupted, sparsifier.stats.input_hyperedges, sparsifier.pending_events))
    assert {outcome for outcome in seen if outcome[0]} == {(True, 0, 0), (True, 5, 5)}


def test_a_user_who_insists_gets_through_and_the_sparsifier_then_refuses(monkeypatch):
    sparsifier = Sparsifier()
    monkeypatch.setattr(_guard, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(sparsifier, "_run_engine", lambda: [signal.raise_signal(signal.SIGINT) for _ in range(2)])
    with pytest.raises(KeyboardInterrupt):
        sparsifier.commit()
    for call in (sparsifier.commit, sparsifier.edges, sparsifier.save, lambda: sparsifier.insert(1, [1, 2])):
        with pytest.raises(RuntimeError, match="did not finish"):
            call()


def test_threads_share_a_sparsifier():
    sparsifier = Sparsifier(0.8)

    def work(thread):
        commits = []
        for step in range(10):
            insert_some(sparsifier, (10 * thread + step) * 2000, 2000)
            for number in range(50):
                sparsifier.insert(None, [f"{thread}-{step}", number])
            commits.append(sparsifier.commit())
            assert sparsifier.input_hypergraph().cut([0]) > 0 < sparsifier.cut([0])
        return commits

    with ThreadPoolExecutor(4) as pool:
        commits = [commit for commits in pool.map(work, range(4)) for commit in commits if commit]
    mirror = Mirror()
    mirror.apply_all(delta for commit in sorted(commits, key=lambda commit: commit[0].commit) for delta in commit)
    assert as_dict(mirror.edges()) == as_dict(sparsifier.edges())
    assert sparsifier.stats.input_hyperedges == sparsifier.offset == 40 * 2050
