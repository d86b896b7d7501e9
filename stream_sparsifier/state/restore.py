"""A snapshot and the journals after it, back into a live hypergraph. No engine runs."""

from collections.abc import Iterable
from typing import NamedTuple

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.errors import StateError
from stream_sparsifier.live.live_hypergraph import LiveHypergraph
from stream_sparsifier.state.container import Position
from stream_sparsifier.state.joined import single_journals
from stream_sparsifier.state.journal import Choices, latest_choices, read_journal
from stream_sparsifier.state.snapshot import read_snapshot


class Restored(NamedTuple):
    position: Position | None
    live: LiveHypergraph
    alive: Array
    choices: Choices


def restore(snapshot: bytes | None, journals: Iterable[bytes]) -> Restored:
    position = None
    live = LiveHypergraph()
    history = []
    if snapshot is not None:
        position, live, choices = read_snapshot(snapshot)
        history.append(choices)
    for journal in single_journals(journals):
        expected = position.sequence + 1 if position else 1
        position, events, choices = read_journal(journal)
        if position.sequence != expected:
            raise StateError(f"journal {position.sequence} stands where journal {expected} should")
        live.apply_bytes(events.data)
        live.changed_sets()
        live.close_commit()
        history.append(choices)
    alive, choices = latest_choices(live, history)
    live.store.sets.rows["published"][alive] = choices.published
    live.store.status[["inserts", "deletes", "unknown_deletes", "expired", "work"]] = 0
    return Restored(position, live, alive, choices)
