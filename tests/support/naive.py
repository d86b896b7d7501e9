"""Slow and obvious twins of the live hypergraph and of a consumer."""

import hashlib
from fractions import Fraction

import msgspec


def as_dict(hypergraph):
    return {frozenset(vertices): weight for vertices, weight in hypergraph}


class NaiveHypergraph:
    """A list of [id, vertices, weight, time], oldest first."""

    def __init__(self, count=None, duration=None):
        self.live = []
        self.count = count
        self.duration = duration
        self.clock = None

    def apply(self, event):
        name = None if event.get("id") is None else str(event["id"])
        edge = [name, frozenset(event.get("vertices", ())), event.get("weight", 1.0), event.get("timestamp")]
        inserts = event.get("op", "insert") == "insert"
        same = [old for old in self.live if old[0] == name and (name is not None or old[1:3] == edge[1:3])]
        if same and (name is not None or not inserts):
            self.live.remove(same[0])
        if inserts:
            self.live.append(edge)
        if self.count:
            self.live = self.live[-self.count :]
        if self.duration and edge[3] is not None:
            self.clock = edge[3] if self.clock is None else max(self.clock, edge[3])
            self.live = [old for old in self.live if old[3] > self.clock - self.duration]

    def merged(self):
        sums = {}
        for _, vertices, weight, _ in self.live:
            if len(vertices) > 1 and weight:
                sums[vertices] = sums.get(vertices, 0) + Fraction(weight)
        return {vertices: float(weight) for vertices, weight in sums.items()}


class StrictConsumer:
    """Applies commits, and asserts every rule that the contract gives deltas."""

    def __init__(self, partition=0):
        self.weights = {}
        self.partition = partition
        self.commit = 0

    def apply(self, commit):
        deltas = list(commit)
        self.commit += bool(deltas)
        assert len({delta.id for delta in deltas}) == len(deltas) == len(commit)
        assert [delta.last for delta in deltas] == [False] * (len(deltas) - 1) + [True] * bool(deltas)
        for delta in deltas:
            vertices = frozenset(delta.vertices)
            digest = hashlib.blake2s(msgspec.json.encode(delta.vertices), digest_size=16).hexdigest()
            assert (delta.id, delta.partition) == (f"{self.partition}-{digest}", self.partition)
            assert (delta.commit, delta.offset) == (self.commit, deltas[0].offset)
            assert delta.previous_weight == self.weights.pop(vertices, 0) != delta.weight
            assert delta.op == ("remove" if not delta.weight else "update" if delta.previous_weight else "add")
            assert len(vertices) == len(delta.vertices) > 1
            if delta.weight:
                self.weights[vertices] = delta.weight
        return deltas
