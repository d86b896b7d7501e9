"""One commit as bytes: the events that it applied, and what the engine then chose."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.live.live_hypergraph import LiveHypergraph
from stream_sparsifier.state.container import Position, seal, unseal

CHOICES = {"arrival": "<i8", "published": "<f8", "memo": "<i8"}
_LAYOUT = {"events": "u1", **CHOICES}


class Choices(NamedTuple):
    """An engine's choices for some sets."""

    arrival: Array  # int64: names the set. Sets are numbered as they come alive.
    published: Array  # float64: its weight in the sparsifier, or 0
    memo: Array  # int64: the engine's own note on it

    @classmethod
    def among(cls, columns: dict[str, Array]) -> "Choices":
        return cls(*(columns[name] for name in CHOICES))


def write_journal(position: Position, events: list[bytes], choices: Choices) -> bytes:
    columns = {"events": np.frombuffer(b"".join(events), np.uint8), **choices._asdict()}
    return seal("journal", position, _LAYOUT, columns)


def read_journal(data: bytes) -> tuple[Position, Array, Choices]:
    position, columns = unseal("journal", data, Position, _LAYOUT)
    return position, columns["events"], Choices.among(columns)


def latest_choices(live: LiveHypergraph, history: list[Choices]) -> tuple[Array, Choices]:
    """The live sets, oldest first, and the last choice made for each."""
    rows = live.store.sets.used
    alive = np.flatnonzero(rows["size"]).astype(np.int32)
    alive = alive[np.argsort(rows["arrival"][alive], kind="stable")]
    latest = Choices(rows["arrival"][alive], np.zeros(len(alive)), np.zeros(len(alive), np.int64))
    for choices in history if len(alive) else ():
        places = latest.arrival.searchsorted(choices.arrival).clip(max=len(alive) - 1)
        is_alive = latest.arrival[places] == choices.arrival
        latest.published[places[is_alive]] = choices.published[is_alive]
        latest.memo[places[is_alive]] = choices.memo[is_alive]
    return alive, latest
