"""Turns deltas back into the sparsifier that they describe."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import fsum, isfinite
from typing import Any

import msgspec

from stream_sparsifier.deltas import Delta
from stream_sparsifier.errors import InputError
from stream_sparsifier.hypergraph import Hypergraph, PublishedView

AnyDelta = Delta | Mapping[str, Any] | bytes | str

_DECODER = msgspec.json.Decoder(Delta)


class GapError(InputError):
    """A delta was lost, doubled or reordered. The mirror still shows its last whole commits.

    Args:
        message: What came, and what was due.

    >>> Mirror().apply({"op": "add", "id": "0-a", "vertices": [1, 2], "weight": 3, "previous_weight": 0,
    ...                 "partition": 0, "commit": 2, "offset": 9, "last": True})
    Traceback (most recent call last):
    stream_sparsifier.mirror.GapError: partition 0 goes on with commit 2 where commit 1 is due
    """


@dataclass
class _Partition:
    """One input partition's last whole commit, and the deltas of the commit that has begun, which are `pending`."""

    commit: int = 0
    offset: int = 0
    ridge: float = 0.0
    may_skip: bool = False
    """Compaction can erase the newest commits without a trace, so the number of the next one is not known."""
    pending: dict[str, Delta] = field(default_factory=dict)
    pending_commit: int = 0
    pending_offset: int = 0
    pending_ridge: float = 0.0


class Mirror(PublishedView):
    """A consumer's copy of the sparsifier, over any number of partitions. It shows whole commits only.

    A delta that does not follow on, by `commit` and `previous_weight`, raises `GapError` and changes nothing.
    A delta costs O(1), and the first query after a commit costs O(size).

    Args:
        compacted: Whether the deltas come from a compacted log, which has gaps by design. The mirror then sets
            weights by id and shows nothing until `mark_caught_up`. From then on it refuses gaps.

    >>> mirror = Mirror()
    >>> mirror.apply('''{"op": "add", "id": "0-a", "vertices": [1, 2], "weight": 3, "previous_weight": 0,
    ...                  "partition": 0, "commit": 1, "offset": 1, "last": true}''')
    True
    >>> mirror.cut([1])
    3.0
    """

    def __init__(self, *, compacted: bool = False) -> None:
        self._compacted = compacted
        self._caught_up = False
        self._edges: dict[str, Delta] = {}
        self._partitions: dict[int, _Partition] = {}
        self._value: Hypergraph | None = None

    def apply(self, delta: AnyDelta | None, key: bytes | str | None = None) -> bool:
        """Take one delta, or a tombstone: None, with its key. True if that made a commit visible."""
        if delta is None:
            self._apply_tombstone(key)
            return False
        delta = parse_delta(delta)
        partition = self._partitions.get(delta.partition) or _Partition(may_skip=self._compacted)
        self._check_commit(partition, delta)
        if not self._loading:
            self._check_weight(partition, delta)
        elif partition.pending and delta.commit != partition.pending_commit:
            self._publish(partition)
        self._partitions[delta.partition] = partition
        partition.pending[delta.id] = delta
        partition.pending_commit = delta.commit
        partition.pending_offset = delta.offset
        partition.pending_ridge = delta.ridge
        if delta.last:
            self._publish(partition)
        return delta.last and not self._loading

    def apply_all(self, deltas: Iterable[AnyDelta]) -> None:
        """Take several deltas in order."""
        for delta in deltas:
            self.apply(delta)

    def mark_caught_up(self) -> None:
        """Say that the log has been read to its end.

        After a compacted start, an `unfinished` commit then counts as whole, since compaction can erase its `last`
        mark. So call this only when there is none, or when no open transaction can hide the rest.
        """
        if self._loading:
            for partition in self._partitions.values():
                if partition.pending:
                    self._publish(partition)
                partition.may_skip = True
        self._caught_up = True
        self._value = None

    @property
    def caught_up(self) -> bool:
        """Whether `mark_caught_up` has been called."""
        return self._caught_up

    @property
    def unfinished(self) -> set[int]:
        """The partitions with a commit that has begun and is not shown yet."""
        return {number for number, partition in self._partitions.items() if partition.pending}

    @property
    def commits(self) -> dict[int, int]:
        """The last whole commit of each input partition."""
        return {number: partition.commit for number, partition in self._partitions.items() if partition.commit}

    @property
    def offsets(self) -> dict[int, int]:
        """How much of each input partition those commits reflect."""
        return {number: partition.offset for number, partition in self._partitions.items() if partition.commit}

    @property
    def ridge(self) -> float:
        """The γ of the (ε, γ) promise for what is shown: the sum over the partitions. 0 means the plain promise."""
        return 0.0 if self._loading else fsum(partition.ridge for partition in self._partitions.values())

    def hypergraph(self) -> Hypergraph:
        """The union of the partitions. A vertex set that several hold has the sum of their weights."""
        if self._value is None:
            shown = () if self._loading else self._edges.values()
            self._value = Hypergraph.from_edges((delta.vertices, delta.weight) for delta in shown).read_only()
        return self._value

    def __len__(self) -> int:
        """The number of live ids: a vertex set counts once for each partition that holds it."""
        return 0 if self._loading else len(self._edges)

    def __repr__(self) -> str:
        loading = ", still loading" if self._loading else ""
        ridge = f", ridge {self.ridge:.4g}" if self.ridge else ""
        return f"<Mirror: {len(self):,} hyperedges{ridge}, commits by partition {self.commits}{loading}>"

    def __getstate__(self) -> dict[str, Any]:
        """For `pickle` and `copy`. A copy goes its own way, and shares only the deltas, which cannot change."""
        partitions = copy.deepcopy(self._partitions)
        return vars(self) | {"_edges": dict(self._edges), "_partitions": partitions, "_value": None}

    @property
    def _loading(self) -> bool:
        return self._compacted and not self._caught_up

    def _check_commit(self, partition: _Partition, delta: Delta) -> None:
        if partition.pending:
            due = partition.pending_commit
            may_skip = self._loading
        else:
            due = partition.commit + 1
            may_skip = self._loading or partition.may_skip
        if delta.commit < due or (delta.commit > due and not may_skip):
            expected = f"the rest of commit {due}" if partition.pending else f"commit {due}"
            raise GapError(f"partition {delta.partition} goes on with commit {delta.commit} where {expected} is due")

    def _check_weight(self, partition: _Partition, delta: Delta) -> None:
        if delta.id in partition.pending:
            raise GapError(f"commit {delta.commit} of partition {delta.partition} has two deltas for {delta.id!r}")
        weight = known.weight if (known := self._edges.get(delta.id)) else 0.0
        if delta.previous_weight != weight:
            raise GapError(
                f"{delta.id!r} has the weight {weight}, but its delta in commit {delta.commit} "
                f"has the previous_weight {delta.previous_weight}"
            )

    def _apply_tombstone(self, key: bytes | str | None) -> None:
        if key is None:
            raise InputError("a tombstone needs its key")
        edge_id = key.decode(errors="replace") if isinstance(key, bytes) else key
        pending = next((each.pending for each in self._partitions.values() if edge_id in each.pending), None)
        if not self._loading:
            is_removed = pending[edge_id].op == "remove" if pending else edge_id not in self._edges
            if not is_removed:
                raise GapError(f"the tombstone of {edge_id!r} came without its remove")
        elif pending:  # Compaction keeps only the tombstone, so it has to stand for the remove.
            pending[edge_id] = msgspec.structs.replace(pending[edge_id], op="remove", weight=0.0)
        else:
            self._edges.pop(edge_id, None)

    def _publish(self, partition: _Partition) -> None:
        for edge_id, delta in partition.pending.items():
            if delta.op == "remove":
                self._edges.pop(edge_id, None)
            else:
                self._edges[edge_id] = delta
        partition.pending.clear()
        partition.commit = partition.pending_commit
        partition.offset = partition.pending_offset
        partition.ridge = partition.pending_ridge
        partition.may_skip = False
        self._value = None


def parse_delta(delta: AnyDelta) -> Delta:
    """From a mapping or JSON. What is no delta raises `InputError`."""
    try:
        if isinstance(delta, Mapping):
            delta = msgspec.convert(delta, Delta)
        elif not isinstance(delta, Delta):
            delta = _DECODER.decode(delta)
    except (msgspec.MsgspecError, UnicodeError, RecursionError) as error:
        raise InputError(f"not a delta: {error}") from None
    if not isfinite(delta.weight) or (delta.op == "remove") != (delta.weight == 0):
        raise InputError(f"not a delta: the op {delta.op!r} cannot have the weight {delta.weight}")
    return delta
