"""Events for the service, and checks of what it has written."""

import math
import random
from collections import Counter

from connectors.kafka.service.state.format import SavedState, decode_chunk
from stream_sparsifier import Hypergraph, Sparsifier
from stream_sparsifier.audit import audit


def churn(count, seed=0, vertices=30):
    """Inserts, replacements and deletes. A fifth are copies without an id, which would count twice if read twice."""
    generator = random.Random(seed)
    events = []
    for _ in range(count):
        members = generator.sample(range(vertices), generator.choice((2, 3)))
        kind = generator.random()
        if kind < 0.2:
            events.append((str(sorted(members)), {"vertices": members}))
        elif kind < 0.4:
            events.append({"op": "delete", "id": generator.randrange(count)})
        else:
            events.append({"id": generator.randrange(count), "vertices": members, "weight": generator.randint(1, 3)})
    return events


def input_of(events):
    """The naive twin of the live hypergraph."""
    live = {}
    for event in events:
        event = event[1] if isinstance(event, tuple) else event
        if event.get("op") == "delete":
            live.pop(event["id"], None)
        else:
            live[event.get("id", object())] = event["vertices"], event.get("weight", 1)
    return Hypergraph.from_edges(live.values())


def weights(*hypergraphs):
    merged = Counter()
    for hypergraph in hypergraphs:
        for vertices, weight in hypergraph:
            merged[frozenset(vertices)] += weight
    return dict(merged)


def copy_from(deltas):
    """What a consumer ends with. Fails unless every delta follows on and every commit is whole."""
    edges = {}
    commits = Counter()
    unfinished = set()
    for delta in deltas:
        partition = delta["partition"]
        commits[partition] += partition not in unfinished
        assert delta["commit"] == commits[partition], f"commit {commits[partition]} is due: {delta}"
        assert delta["previous_weight"] == edges.pop(delta["id"], (None, 0))[1], f"does not follow on: {delta}"
        if delta["op"] != "remove":
            edges[delta["id"]] = delta["vertices"], delta["weight"]
        (unfinished.discard if delta["last"] else unfinished.add)(partition)
    assert not unfinished
    return Hypergraph.from_edges(edges.values())


def saved_sparsifiers(pipeline):
    """The service's own sparsifiers, from its state topic."""
    states = {}
    for record in pipeline.records(pipeline.state):
        states.setdefault(record.partition(), SavedState()).add(decode_chunk(record.value()))
    return [Sparsifier.load(state.snapshot, state.journals()) for _, state in sorted(states.items())]


def assert_exactly_once(pipeline, events, epsilon=0.3, audit_seconds=5.0):
    """Each event counts once, and a consumer's copy is the service's own sparsifier, within ε. Returns the error."""
    full = input_of(events)
    copy = copy_from(pipeline.deltas())
    own = saved_sparsifiers(pipeline)
    assert weights(*(sparsifier.input_hypergraph() for sparsifier in own)) == weights(full)
    copied = weights(copy)
    published = weights(*(sparsifier.hypergraph() for sparsifier in own))
    assert copied.keys() == published.keys()
    assert all(math.isclose(copied[edge], weight, rel_tol=1e-12) for edge, weight in published.items())  # Sum order.
    error = audit(full, copy, seconds=audit_seconds).error
    assert error <= epsilon
    return error
