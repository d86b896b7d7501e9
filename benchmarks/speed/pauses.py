"""The longest commit over the median one, in a window of random triples on vertices of skewed degree.

A commit's time includes applying its events. Times are the thread's processor time, which other programs disturb less.
"""

import argparse
import time

import numpy as np

from stream_sparsifier import Sparsifier
from stream_sparsifier.warmup import warm_up


def commit_seconds(sparsifier, options):
    """Yields the time of each commit, while the window fills and then turns over."""
    random = np.random.default_rng(0)
    starts = np.arange(options.commit_every + 1) * 3
    for first in range(0, int(options.live * (1 + options.turnovers)), options.commit_every):
        ids = np.arange(first, first + options.commit_every)
        pins = (options.vertices * random.random(starts[-1]) ** options.skew).astype(np.int64)
        started = time.thread_time()
        sparsifier.insert_arrays(ids, starts, pins)
        sparsifier.commit()
        yield time.thread_time() - started


def parse_options():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed.pauses", description=__doc__)
    parser.add_argument("--vertices", type=int, default=100_000)
    parser.add_argument("--live", type=int, default=4_000_000)
    parser.add_argument("--commit-every", type=int, default=2000)
    parser.add_argument("--turnovers", type=float, default=1.0)
    parser.add_argument("--skew", type=float, default=3.0, help="a vertex is drawn as a uniform number to this power")
    return parser.parse_args()


def main():
    options = parse_options()
    warm_up()
    sparsifier = Sparsifier(window=options.live)
    seconds = np.array(list(commit_seconds(sparsifier, options)))
    filling, full = np.split(seconds, [options.live // options.commit_every])
    for name, times in ("filling", filling), ("full", full), ("in all", seconds):
        median = np.median(times)
        print(
            f"{name}: median {median * 1e3:.1f} ms, mean {times.mean() * 1e3:.1f} ms, "
            f"longest {times.max() * 1e3:.0f} ms: {times.max() / median:.1f} times the median"
        )
    stats = sparsifier.stats
    print(f"{len(sparsifier):,} kept of {stats.distinct_sets:,}, {stats.deltas:,} deltas, {stats.refreshes} refreshes")


if __name__ == "__main__":
    main()
