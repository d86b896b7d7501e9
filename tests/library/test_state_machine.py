"""Random sequences of calls to the whole public API, against a naive twin."""

import copy
import json
import pickle

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from stream_sparsifier import Decoder, InputError, Mirror, Sparsifier, sparsify
from stream_sparsifier.audit import audit
from stream_sparsifier.settings import ENGINES
from tests.support.naive import NaiveHypergraph, StrictConsumer, as_dict

labels = st.integers(-1, 6) | st.sampled_from(["a", "é\n", "", "a label of more than eight bytes", 2**70])
vertex_lists = st.lists(labels, max_size=5)
ids = st.integers(0, 9) | st.sampled_from(["3", "x"])
weights = st.sampled_from([0.0, 1.0, 0.1, 3.0, 1e-9, 1e12])
times = st.integers(0, 150)
inserts = st.fixed_dictionaries(
    {"id": st.none() | ids, "vertices": vertex_lists, "weight": weights, "timestamp": times}
)
deletes = st.fixed_dictionaries({"op": st.just("delete"), "id": ids})
epsilons = st.sampled_from([0.3, 1.0])
SAMPLINGS = [
    *({"engine": engine, "max_size": None} for engine in ENGINES),
    {"engine": "resistance", "max_size": 3},
    {"engine": "resistance", "max_size": "30%"},
    {"engine": "resistance", "ridge": 2.0},
]
BAD_CALLS = [
    lambda sparsifier: sparsifier.insert(1, [1, 2.5], timestamp=0),
    lambda sparsifier: sparsifier.insert(1, [1, 2], -1, timestamp=0),
    lambda sparsifier: sparsifier.delete(None),
    lambda sparsifier: sparsifier.insert_arrays(None, [0, 2, 9], np.arange(4), timestamps=[0, 0]),
    lambda sparsifier: sparsifier.insert_arrays(np.arange(2), [0, 2, 4], np.arange(4), np.array([1, np.nan]), [0, 0]),
    lambda sparsifier: sparsifier.delete_arrays([1, 2.5]),
    lambda sparsifier: sparsifier.advance_time("soon"),
    lambda sparsifier: sparsifier.commit(-1),
    lambda sparsifier: sparsifier.energy([[1]]),
]


class Machine(RuleBasedStateMachine):
    @initialize(sampling=st.sampled_from(SAMPLINGS), epsilon=epsilons, window=st.sampled_from([None, 5, 300, "100ms"]))
    def start(self, sampling, epsilon, window):
        self.sparsifier = Sparsifier(epsilon, window=window, journal=True, **sampling)
        self.naive = NaiveHypergraph(duration=100) if window == "100ms" else NaiveHypergraph(count=window)
        self.committed = {}
        self.consumer = StrictConsumer()
        self.mirror = Mirror()
        self.snapshot = None
        self.journals = []

    @rule(event=inserts)
    def insert(self, event):
        self.sparsifier.insert(**event)
        self.naive.apply(event)

    @rule(name=st.none() | ids, vertices=vertex_lists, weight=weights)
    def delete(self, name, vertices, weight):
        self.sparsifier.delete(name, vertices, weight)
        self.naive.apply({"op": "delete", "id": name, "vertices": vertices, "weight": weight})

    @rule(seed=st.integers(0, 9), count=st.sampled_from([0, 3, 400]), kind=st.sampled_from([int, str]), time=times)
    def insert_arrays(self, seed, count, kind, time):
        rows = np.random.default_rng(seed).integers(0, 12, (count, 4)).astype(kind)
        names = np.arange(count) + 50 * seed
        self.sparsifier.insert_arrays(names, 4 * np.arange(count + 1), rows.ravel(), timestamps=np.full(count, time))
        for name, row in zip(names.tolist(), rows.tolist(), strict=True):
            self.naive.apply({"id": name, "vertices": row, "timestamp": time})

    @rule(step=st.integers(1, 4))
    def delete_arrays(self, step):
        self.sparsifier.delete_arrays(np.arange(0, 400, step))
        for name in range(0, 400, step):
            self.naive.apply({"op": "delete", "id": name})

    @rule(
        events=st.lists(inserts | deletes | st.just("no event"), max_size=4), as_lines=st.booleans(), stop=st.booleans()
    )
    def apply(self, events, as_lines, stop):
        records = [json.dumps(event).encode() for event in events]
        batch = Decoder().lines(b"\n".join(records)) if as_lines else Decoder().records(records)
        bad = [number for number, event in enumerate(events) if event == "no event"]
        assert [refusal.record for refusal in self.sparsifier.apply(batch, stop)] == (bad[:1] if stop else bad)
        for event in events[: bad[0]] if stop and bad else events:
            if event != "no event":
                self.naive.apply(event)

    @rule(time=times)
    def advance_time(self, time):
        self.sparsifier.advance_time(time)
        self.naive.apply({"op": "delete", "id": "unused", "timestamp": time})

    @rule()
    def clear(self):
        self.sparsifier.clear()
        self.naive = NaiveHypergraph(self.naive.count, self.naive.duration)

    @rule(call=st.sampled_from(BAD_CALLS))
    def refuse(self, call):
        with pytest.raises(InputError):
            call(self.sparsifier)

    @rule(copier=st.sampled_from([copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))]))
    def go_on_with_copies(self, copier):
        original = self.sparsifier
        self.sparsifier = copier(original)
        self.mirror = copier(self.mirror)
        original.clear()
        original.commit()

    @rule()
    def commit(self):
        commit = self.sparsifier.commit()
        self.mirror.apply_all(self.consumer.apply(commit))
        self.journals.append(commit.journal)
        self.committed = self.naive.merged()
        assert self.sparsifier.stats.input_hyperedges == len(self.naive.live)
        pair = self.sparsifier.input_hypergraph(), self.sparsifier.hypergraph()
        assert audit(*pair, seconds=0.01, ridge=self.sparsifier.ridge).error <= self.sparsifier.epsilon
        if max_size := self.sparsifier.settings.max_size:
            assert len(self.sparsifier) <= (3 if max_size == 3 else 0.3 * len(self.committed) + 1e-9)

    @rule()
    def save(self):
        self.commit()
        self.snapshot = self.sparsifier.save()
        self.journals = []

    @rule(vector=st.dictionaries(labels, st.integers(-2, 2), max_size=4))
    def repair(self, vector):
        assert self.sparsifier.repair(vector) == (self.sparsifier.settings.engine == "resistance")

    @rule(changes=st.sampled_from([{}, {}, {"epsilon": 0.3}, {"epsilon": 1.0}, *SAMPLINGS]))
    def restart(self, changes):
        self.commit()
        self.sparsifier = Sparsifier.load(self.snapshot, self.journals, journal=True, **changes)

    @rule(side=vertex_lists)
    def query(self, side):
        expected = sum(weight for edge, weight in self.consumer.weights.items() if edge & {*side} and edge - {*side})
        mask = np.array([vertex in side for vertex in self.sparsifier.vertices()], bool)
        for value in (self.sparsifier.cut(side), self.sparsifier.energy(mask), self.mirror.cut(side)):
            assert value == pytest.approx(expected)
        assert self.sparsifier.incidence_matrix().shape == (self.sparsifier.laplacian().shape[0], len(self.sparsifier))
        assert f"{len(self.consumer.weights):,} hyperedges" in repr(self.sparsifier)

    @rule()
    def sparsify_the_input(self):
        result = sparsify(self.sparsifier.input_hypergraph(), 1.0)
        assert as_dict(result.input_hypergraph()) == self.committed
        assert result.error(seconds=0.01) <= 1.0

    @invariant()
    def everything_shows_the_last_commit(self):
        assert as_dict(self.sparsifier.input_hypergraph()) == self.committed
        assert as_dict(self.sparsifier.edges()) == as_dict(self.mirror.edges()) == self.consumer.weights
        assert self.consumer.weights.keys() <= self.committed.keys()

    def teardown(self):
        if hasattr(self, "sparsifier"):
            self.commit()
            self.everything_shows_the_last_commit()


TestMachine = Machine.TestCase
TestMachine.settings = settings(max_examples=80, stateful_step_count=30)
