"""What the audit finds in how much processor time, and how well it keeps to that time."""

import argparse
import itertools
import math
import time
import tracemalloc
from pathlib import Path

import msgspec
import numpy as np

from deploy.generator import baskets
from stream_sparsifier import Decoder, Sparsifier
from stream_sparsifier.audit import audit, warm_up

BUDGETS = (0, 0.25, 1, 4, math.inf)


def from_lines(lines):
    sparsifier = Sparsifier()
    sparsifier.apply(Decoder().lines(lines))
    return sparsifier


def wide(vertices, hyperedges):
    """Triples of near neighbours on a ring: a long, thin structure."""
    random = np.random.default_rng(0)
    sparsifier = Sparsifier()
    pins = (random.integers(vertices, size=(hyperedges, 1)) + random.integers(30, size=(hyperedges, 3))) % vertices
    sparsifier.insert_arrays(None, 3 * np.arange(hyperedges + 1), pins.ravel())
    return sparsifier


def uniform(vertices, hyperedges, rank):
    random = np.random.default_rng(0)
    sparsifier = Sparsifier()
    pins = np.concatenate([random.choice(vertices, rank, replace=False) for _ in range(hyperedges)])
    sparsifier.insert_arrays(None, rank * np.arange(hyperedges + 1), pins)
    return sparsifier


def measure_copies(sparsifier):
    """What the live audit costs the service beside its search: the pause for the copies, and memory."""
    sparsifier.commit()
    started = time.process_time()
    full = sparsifier.input_hypergraph()
    sparse = sparsifier.hypergraph()
    copying = time.process_time() - started
    tracemalloc.start()
    audit(full, sparse, seconds=3, clock=time.process_time)
    copies = sum(array.nbytes for each in (full, sparse) for array in (each.starts, each.pins, each.weights))
    peak = copies + tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"  {len(full.labels):,} vertices, {len(full):,} sets, {len(sparse):,} kept")
    print(f"  copying took {copying * 1000:.0f} ms; memory peaked at {peak / len(full):.0f} bytes a set")
    return full, sparse


def measure(name, sparsifier):
    print(name)
    full, sparse = measure_copies(sparsifier)
    for seconds in BUDGETS:
        started = time.process_time()
        report = audit(full, sparse, seconds=seconds, clock=time.process_time)
        took = f"{time.process_time() - started:.2f} s"
        notes = ", complete" * report.complete
        if bound := report.upper_bound:
            notes += f", {bound.covers} at most {bound.error:.3f}"
        print(f"  given {seconds:>4} s: {report.error:.3f} in {took}{notes}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="events as JSON Lines, in place of generated ones")
    file = parser.parse_args().data
    warm_up()
    if file:
        measure(file.name, from_lines(file.read_bytes()))
    else:
        events = list(itertools.islice(baskets(100_000, 0), 100_000))
        measure("baskets", from_lines(msgspec.json.Encoder().encode_lines(events)))
        measure("pairs", uniform(500, 200_000, 2))
        measure("triples", uniform(400, 50_000, 3))
        measure("sets of 200", uniform(2000, 6000, 200))
        measure("ring", wide(100_000, 1_000_000))


if __name__ == "__main__":
    main()
