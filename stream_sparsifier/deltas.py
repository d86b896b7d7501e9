"""What a commit publishes."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Annotated, Any, Literal

import msgspec

from stream_sparsifier.hypergraph import Label

_Weight = Annotated[float, msgspec.Meta(ge=0)]
_Count = Annotated[int, msgspec.Meta(ge=0)]


class Delta(msgspec.Struct, frozen=True, gc=False, omit_defaults=True):
    """One change to the sparsifier. Weights are 0 for an absent hyperedge.

    Attributes:
        op: `add`, `update` for another weight, or `remove`.
        id: Names the vertex set within its partition. It is the record's key on Kafka.
        vertices: Integers in order, then strings.
        weight: After the change.
        previous_weight: Before the change.
        partition: Of the input.
        commit: Counts the partition's commits that had deltas, from 1.
        offset: How much of the input the commit reflects.
        last: Whether this ends its commit. The promise holds once such a delta is applied.
        ridge: The γ of the commit's (ε, γ) promise. The JSON has this field only if it is not 0.

    >>> from stream_sparsifier import Sparsifier
    >>> sparsifier = Sparsifier()
    >>> sparsifier.insert("order-17", ["tea", "milk"])
    >>> (delta,) = sparsifier.commit()
    >>> delta.op, delta.vertices, delta.previous_weight, delta.weight, delta.last
    ('add', ('milk', 'tea'), 0.0, 1.0, True)
    """

    op: Literal["add", "update", "remove"]
    id: str
    vertices: tuple[Label, ...]
    weight: _Weight
    previous_weight: _Weight
    partition: _Count
    commit: _Count
    offset: _Count
    last: bool
    ridge: _Weight = 0.0


_DECODER = msgspec.json.Decoder(Delta)
_ID_START = b'"id":"'


class Commit(Sequence[Delta]):
    """The net deltas of one commit. They are held as JSON Lines, and become objects only when read as a sequence.

    Attributes:
        json_lines: The deltas as bytes, one a line.
        counts: The number of deltas of each `op`.
        journal: What `Sparsifier.load` needs to repeat this commit, if the sparsifier was made with `journal=True`.

    >>> from stream_sparsifier import Sparsifier
    >>> sparsifier = Sparsifier()
    >>> sparsifier.insert("order-17", ["tea", "milk"])
    >>> commit = sparsifier.commit()
    >>> len(commit), commit[0].op, commit.json_lines[:12]
    (1, 'add', b'{"op":"add",')
    """

    def __init__(self, json_lines: bytes, counts: dict[str, int], journal: bytes | None) -> None:
        self.json_lines = json_lines
        self.counts = counts
        self.journal = journal

    def messages(self) -> Iterator[tuple[bytes, bytes | None]]:
        """Keys and values for a compacted log: each delta under its id, and a tombstone after each `remove`."""
        for line in self.json_lines.splitlines():
            start = line.index(_ID_START) + len(_ID_START)
            key = line[start : line.index(b'"', start)]
            yield key, line
            if line.startswith(b'{"op":"remove"'):
                yield key, None

    @cached_property
    def _deltas(self) -> list[Delta]:
        return _DECODER.decode_lines(self.json_lines)

    def __len__(self) -> int:
        return sum(self.counts.values())

    def __getitem__(self, index: Any) -> Any:
        return self._deltas[index]

    def __iter__(self) -> Iterator[Delta]:
        return iter(self._deltas)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Commit | list | tuple) and self._deltas == list(other)

    def __repr__(self) -> str:
        return f"Commit({self.counts})"
