"""How long the service's loop waits for a snapshot, for the live audit's copy, and for the store to grow.

It runs the service's own `StateWriter` and `Monitor`, without a broker, on a window of uniform triples.
"""

import argparse
import itertools
import time

import numpy as np

from connectors.kafka.client.admin import Topic
from connectors.kafka.service.state.format import Context
from connectors.kafka.service.state.writer import StateWriter
from connectors.observability.monitor import Monitor
from stream_sparsifier import Decoder, Sparsifier, Window
from stream_sparsifier.decoding.values.python_values import insertions
from stream_sparsifier.live.live_hypergraph import LiveHypergraph
from stream_sparsifier.warmup import warm_up

EVENTS = 2000
TOPIC = Topic("state", b"", 1, 1 << 20, False, False, 0, 0)
CONTEXT = Context(b"", b"", 1, 1, 0)


class Triples:
    def __init__(self, vertices):
        self._vertices = vertices
        self._random = np.random.default_rng(0)
        self._count = 0

    def batch(self, count):
        ids = self._count + np.arange(count)
        self._count += count
        pins = self._random.integers(0, self._vertices, 3 * count)
        return insertions(Decoder(), ids, 3 * np.arange(count + 1), pins, None, None)


class Trial:
    def __init__(self, live, vertices, clock):
        self._live = live
        self._vertices = vertices
        self._clock = clock
        self._triples = Triples(vertices)
        self._sparsifier = Sparsifier(window=live, journal=True)
        for _ in range(100):
            self._sparsifier.apply(self._triples.batch(live // 100))
            self._sparsifier.commit()

    def _timed(self, function, *arguments):
        started = self._clock()
        result = function(*arguments)
        return self._clock() - started, result

    def commit(self):
        """Its seconds, and its journal."""
        applying, _ = self._timed(self._sparsifier.apply, self._triples.batch(EVENTS))
        committing, commit = self._timed(self._sparsifier.commit)
        return applying + committing, commit.journal

    def snapshot(self):
        """For each commit until the last chunk is out: the commit's seconds, the writer's, and the bytes to send."""
        writer = StateWriter(TOPIC, 0, journals=[bytes(self._sparsifier.state_bytes)])  # So that a snapshot is due.
        while True:
            seconds, journal = self.commit()
            pause, records = self._timed(lambda j=journal: writer.records(j, self._sparsifier, CONTEXT, events=EVENTS))
            yield seconds, pause, sum(map(len, records.values))
            if records.snapshot_ends:
                return

    def audit(self):
        """For each commit until the first audit is over: the commit's seconds, and the audit's in the loop."""
        monitor = Monitor(audit_budget=1.0)
        monitor.warm_up()
        monitor.assigned(0)
        monitor.restored(0, self._sparsifier)
        for number in itertools.count(1):
            yield self.commit()[0], self._timed(monitor.audit_if_due)[0]
            if number % 20 == 0 and b"\nsparsifier_measured_error{" in monitor.exposition():
                monitor.live_audit.close()
                return

    def growth(self):
        """The seconds of each batch that fills a live hypergraph, with no engine."""
        live = LiveHypergraph(Window(self._live))
        triples = Triples(self._vertices)
        for _ in range(self._live // EVENTS):
            yield self._timed(live.apply, triples.batch(EVENTS))[0]
            live.close_commit()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--live", type=int, nargs="+", default=[500_000, 5_000_000])
    parser.add_argument("--vertices", type=int, default=10_000)
    parser.add_argument("--processor-time", action="store_true", help="the loop's, for a machine that is busy")
    arguments = parser.parse_args()
    warm_up()
    for live in arguments.live:
        trial = Trial(live, arguments.vertices, time.thread_time if arguments.processor_time else time.perf_counter)
        median = np.median([trial.commit()[0] for _ in range(200)])
        snapshot_commits, snapshot_pauses, sent = np.transpose(list(trial.snapshot()))
        audit_commits, audit_pauses = np.transpose(list(trial.audit()))
        print(f"{live:,} live hyperedges; the median commit of {EVENTS:,} events takes {median * 1000:.1f} ms")
        for what, seconds in {
            "the longest pause for a snapshot (target: 20)": snapshot_pauses.max(),
            "the median commit meanwhile": np.median(snapshot_commits),
            "the longest pause for an audit's copy (target: 20)": audit_pauses.max(),
            "the longest commit beside an audit, engine and all": audit_commits.max(),
            "the longest batch while the store grows": max(trial.growth()),
        }.items():
            print(f"  {what:<52} {seconds * 1000:>6.1f} ms, {seconds / median:>5.1f} median commits")
        print(f"  the snapshot took {len(sent)} commits, of which the largest wrote {sent.max() / 1024:,.0f} KiB")


if __name__ == "__main__":
    main()
