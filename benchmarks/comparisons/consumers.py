"""What a consumer gains: spectral clustering and Mt-KaHyPar on the sparsifier, against the same on the full hypergraph.

Both results are scored on the full hypergraph. Times are CPU time, and include handing the hypergraph to the tool.
"""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.comparing import communities, parser_for, print_header, print_row, read, sparsified
from examples.live_clusters import spectral_clusters
from examples.partition import partition
from stream_sparsifier.warmup import warm_up

GROUP_SIZE = 50


def cluster(hypergraph, count):
    return {label: block for block, labels in enumerate(spectral_clusters(hypergraph, count)) for label in labels}


def cut_weight(full, blocks):
    at_pins = blocks[full.pins]
    starts = full.starts[:-1]
    return full.weights[np.maximum.reduceat(at_pins, starts) != np.minimum.reduceat(at_pins, starts)].sum()


def agreement(blocks, other):
    """The share of vertices in the same block, under the best matching of blocks."""
    table = np.zeros((blocks.max() + 1, other.max() + 1))
    np.add.at(table, (blocks, other), 1)
    return table[linear_sum_assignment(table, maximize=True)].sum() / len(blocks)


def timed(function, *arguments):
    started = time.process_time()
    return function(*arguments), time.process_time() - started


def measure(name, full, count, planted=None):
    full = replace(full, labels=range(len(full.labels)))
    sparse, seconds = timed(lambda: sparsified(full).hypergraph())
    print(f"\n{name}: {len(full.labels):,} vertices, {len(full):,} hyperedges, {count} blocks")
    print(f"{len(sparse):,} kept, in {seconds:.2f} s")
    reference = "the full run" if planted is None else "the planted groups"
    print_header("tool", "input", "seconds", "faster", "cut on the full hypergraph", f"agreement with {reference}")
    for tool, solve in (("spectral clustering", cluster), ("Mt-KaHyPar", partition)):
        runs = []
        for label, hypergraph in (("full", full), ("sparsifier", sparse)):
            block_of, seconds = timed(solve, hypergraph, count)
            blocks = np.array([block_of[vertex] for vertex in full.labels])
            runs.append((seconds, cut := cut_weight(full, blocks), blocks))
            full_seconds, full_cut, full_blocks = runs[0]
            same = agreement(blocks, full_blocks if planted is None else planted)
            score = f"{cut:,.0f} ({cut / full_cut:.3f}×)"
            print_row(tool, label, f"{seconds:.2f}", f"{full_seconds / seconds:.1f}×", score, f"{same:.1%}")


def main():
    parser = parser_for(__doc__, plots=False)
    parser.add_argument("--blocks", type=int, default=8)
    options = parser.parse_args()
    warm_up()
    if options.data:
        measure(Path(options.data).name, read(options.data), options.blocks)
        return
    for name, inside, across in (("clear groups", 50_000, 25_000), ("faint groups", 5000, 65_000)):
        full = communities(options.blocks, GROUP_SIZE, 3, inside, across)
        measure(name, full, options.blocks, np.array(full.labels) // GROUP_SIZE)


if __name__ == "__main__":
    main()
