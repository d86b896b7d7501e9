"""Whether an update stays cheap: against starting from scratch, with more hyperedges, and with more vertices too.

Each stream is a sliding window of uniform triples. Times are processor time without decoding, once the window is full.
"""

import time

import numpy as np

from stream_sparsifier import Decoder, Sparsifier
from stream_sparsifier.warmup import warm_up
from stream_sparsifier.workloads import Workload


def seconds_for(sparsifier, chunks, every=None):
    seconds = 0.0
    for batch in map(Decoder().lines, chunks):
        started = time.process_time()
        while len(batch):
            size = every or sparsifier.suggested_commit_every
            head, batch = batch.split(size - sparsifier.pending_events)
            sparsifier.apply(head)
            if sparsifier.pending_events >= size:
                sparsifier.commit()
        seconds += time.process_time() - started
    started = time.process_time()
    sparsifier.commit()
    return seconds + time.process_time() - started


def filled(vertices, live):
    """A sparsifier made in one commit, the seconds that took, and the events of one turnover."""
    whole = Workload.sliding(np.random.default_rng(0).integers(0, vertices, (2 * live, 3)), live)
    filling, turnover = (Workload(whole.vertices, whole.weights, part) for part in np.split(whole.schedule, [live]))
    sparsifier = Sparsifier()
    return sparsifier, seconds_for(sparsifier, filling.chunks(), live), turnover


def microseconds_per_update(vertices, live):
    sparsifier, _, turnover = filled(vertices, live)
    cost = seconds_for(sparsifier, turnover.chunks()) / len(turnover) * 1e6
    print(f"  {vertices:,} vertices, {live:,} live, {len(sparsifier):,} kept: {cost:.2f} µs an update", flush=True)
    return cost


def main():
    warm_up()
    for vertices in (1000, 10_000):
        sparsifier, scratch, turnover = filled(vertices, 1_000_000)
        commit = seconds_for(sparsifier, turnover.chunks(), 1000) / (len(turnover) / 1000)
        print(
            f"1,000,000 live on {vertices:,} vertices: from scratch {scratch:.2f} s, a commit of 1,000 events "
            f"{commit * 1e3:.2f} ms on average: {scratch / commit:.0f} times faster",
            flush=True,
        )
    for name, smaller, larger in (
        ("the hyperedges", (1000, 100_000), (1000, 1_000_000)),
        ("both, at 30 a vertex", (10_000, 100_000), (100_000, 1_000_000)),
        ("both, at 120 a vertex", (10_000, 400_000), (100_000, 4_000_000)),
    ):
        base = microseconds_per_update(*smaller)
        print(f"10 times {name}: {microseconds_per_update(*larger) / base:.2f} times the time", flush=True)


if __name__ == "__main__":
    main()
