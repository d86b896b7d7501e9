"""Over many seeds, each class of sets is kept at its true weight.

A class passes if its mean relative error is within four standard errors of 0, plus `SLACK`. An exact sampler would fail
one of the 60 or so checks once in 300 runs, but the seeds are fixed. `SLACK` is for what is only approximately
unbiased: flips, clipped leans, and quanta that depend on the sample.
"""

import numpy as np
import pytest

from stream_sparsifier import Sparsifier

SLACK = 0.015
pytestmark = pytest.mark.no_cover  # Tracing would add minutes, and other tests reach the same lines.
SEEDS = 60
EPSILON = 0.5
SIDE = 40


def inside(random, count, rank=3):
    return random.integers(0, SIDE, (count, rank)) + SIDE * random.integers(0, 2, (count, 1))


def across(random, count, doors=SIDE):
    return np.column_stack([random.integers(0, doors, count), random.integers(SIDE, 2 * SIDE, (count, 2))])


class Stream:
    """Commits of insertions and deletions, and named classes of the hyperedges that are live at the end."""

    def __init__(self):
        self.commits = [[]]
        self.classes = {}
        self._count = 0

    def insert(self, rows, weights=1.0, *names, ids=None):
        if ids is None:
            ids = np.arange(self._count, self._count + len(rows))
            self._count += len(rows)
        starts = np.arange(len(rows) + 1) * rows.shape[1]
        self.commits[-1].append((ids, starts, rows.ravel(), np.broadcast_to(weights, len(rows)).copy()))
        for name in names:
            self.classes.setdefault(name, []).append(rows)
        return ids

    def delete(self, ids):
        self.commits[-1].append((ids,))

    def commit(self):
        self.commits.append([])


def sorted_batches(random):
    stream = Stream()
    for batch in range(6):
        age = "old" if batch < 3 else "young"
        stream.insert(across(random, 150), 1.0, "joins, first in the batch")
        for position in ("early", "middle", "late"):
            stream.insert(inside(random, 400), 1.0, position, age)
        stream.commit()
    return stream


def ranks_and_weights(random):
    stream = Stream()
    batches = []
    for batch in range(8):
        is_live = batch >= 4
        batches.append([])
        for rank in (2, 3, 6, 20):
            for weight in (0.1, 1, 10):
                names = (f"rank {rank}", f"weight {weight}") if is_live else ()
                batches[-1].append(stream.insert(random.integers(0, 2 * SIDE, (130, rank)), weight, *names))
        if is_live:
            stream.delete(np.concatenate(batches[batch - 4]))
        stream.commit()
    return stream


def fine_sets_among_coarse(random):
    stream = Stream()
    batches = [stream.insert(inside(random, 700)) for _ in range(5)]
    stream.insert(across(random, 2500, doors=2), 0.002, "fine joins")
    for batch in range(25):
        stream.commit()
        batches.append(stream.insert(inside(random, 700), 1.0, *(["coarse"] if batch >= 20 else [])))
        stream.delete(batches[batch])
    return stream


def drifting_weights(random):
    stream = Stream()
    stream.insert(inside(random, 1500), 1.0, "steady")
    drifts = {"joins that fade": (across(random, 700), 0.9), "rising": (inside(random, 700), 1.1)}
    drifts["fading"] = inside(random, 1000), 0.93
    ids = {name: stream.insert(rows, 1.0, name) for name, (rows, _) in drifts.items()}
    flickering = inside(random, 700)
    ids["flickering"] = stream.insert(flickering, 1.0, "flickering")
    for step in range(1, 13):
        stream.commit()
        for name, (rows, factor) in drifts.items():
            stream.insert(rows, factor**step, ids=ids[name])
        stream.insert(flickering, 1.0 + step % 2, ids=ids["flickering"])
    return stream


def draining(random):
    stream = Stream()
    stream.insert(inside(random, 800), 1.0, "light")
    stream.insert(inside(random, 100), 10.0, "heavy")
    stream.insert(across(random, 300), 1.0, "joins")
    for ids in np.array_split(stream.insert(random.integers(0, 2 * SIDE, (6000, 3))), 12):
        stream.commit()
        stream.delete(ids)
    return stream


def rare_vertices(random):
    stream = Stream()
    for batch in range(6):
        age = "old" if batch < 3 else "young"
        for name, first, count in (("rare", 100, 150), ("less rare", 300, 30)):
            rows = np.column_stack([first + random.integers(0, count, 500), random.integers(0, 12, (500, 2))])
            stream.insert(rows, 1.0, name, age)
        stream.insert(random.integers(0, 12, (1500, 3)), 1.0)
        stream.commit()
    return stream


def fingerprints(starts, pins):
    """A number for each vertex set."""
    codes = np.random.default_rng(0).integers(0, 2**63, 1000, np.uint64)
    return np.add.reduceat(codes[pins], starts[:-1])


def class_weights(hypergraph, classes):
    sets = fingerprints(hypergraph.starts, np.array(hypergraph.labels)[hypergraph.pins])
    return np.array([hypergraph.weights[np.isin(sets, members)].sum() for members in classes.values()])


def relative_errors(stream, seeds, restarts=False, **settings):
    classes = {}
    for name, blocks in stream.classes.items():
        rows = [np.unique(row) for block in blocks for row in block]
        classes[name] = fingerprints(np.cumsum([0, *map(len, rows)]), np.concatenate(rows))
    errors = []
    for seed in range(seeds):
        sparsifier = Sparsifier(EPSILON, seed, **settings)
        for operations in stream.commits:
            for operation in operations:
                (sparsifier.delete_arrays if len(operation) == 1 else sparsifier.insert_arrays)(*operation)
            sparsifier.commit()
            if restarts:
                sparsifier = Sparsifier.load(sparsifier.save())
        assert len(sparsifier) < 0.75 * sparsifier.stats.distinct_sets
        true_weights = class_weights(sparsifier.input_hypergraph(), classes)
        errors.append(class_weights(sparsifier.hypergraph(), classes) / true_weights - 1)
    return dict(zip(classes, np.transpose(errors), strict=True))


CASES = [
    (sorted_batches, {}),
    (ranks_and_weights, {}),
    (fine_sets_among_coarse, {}),
    (drifting_weights, {}),
    (drifting_weights, {"restarts": True}),
    (draining, {}),
    (rare_vertices, {}),
    (rare_vertices, {"ridge": 100}),
    (sorted_batches, {"max_size": "5%", "restarts": True}),
]


@pytest.mark.parametrize(("make", "settings"), CASES)
def test_no_class_of_sets_is_favoured(make, settings):
    errors = relative_errors(make(np.random.default_rng(0)), SEEDS, **settings)
    means = {name: (values.mean(), values.std() / SEEDS**0.5) for name, values in errors.items()}
    assert {name: mean for name, (mean, spread) in means.items() if abs(mean) > 4 * spread + SLACK} == {}
