"""Counted work per update as the live hyperedges grow and the vertices stay, beside the paper's bound.

A run fills a sliding window and turns it over once, with the default commit size. The count is the same on any machine.
"""

import math
import time

import numpy as np

from benchmarks.comparing import COLOURS, figure, insert, parser_for, print_header, print_row, read, uniform_triples
from stream_sparsifier import Sparsifier
from stream_sparsifier.settings import DEFAULT_EPSILON, ENGINES
from stream_sparsifier.warmup import warm_up


def run(hypergraph, live, engine):
    sparsifier = Sparsifier(engine=engine)
    done = 0
    while done < 2 * live:
        end = min(2 * live, done + sparsifier.suggested_commit_every // (1 if done < live else 2))
        insert(sparsifier, hypergraph, done, end)
        if end > live:
            sparsifier.delete_arrays(np.arange(max(0, done - live), end - live))
        sparsifier.commit()
        done = end
    return sparsifier.stats


def paper_bound(m, n, rank):
    """The theorem's r⁴ ε⁻² log²m log⁵n log r, with constant 1."""
    return rank**4 / DEFAULT_EPSILON**2 * math.log2(m) ** 2 * math.log2(n) ** 5 * math.log2(rank)


def draw(path, sizes, work, bound):
    (axes,) = figure()
    for engine, values in work.items():
        axes.loglog(sizes, values, "o-", color=COLOURS[engine], label=engine)
    anchor = len(sizes) // 2
    scale = max(values[anchor] for values in work.values()) / bound[anchor]
    axes.loglog(sizes, scale * np.array(bound), "k--", label=f"the paper's bound (log² m) ÷ {1 / scale:.0e}")
    axes.loglog(sizes, scale * bound[anchor] * np.array(sizes) / sizes[anchor], ":", color="grey", label="linear in m")
    axes.set(xlabel="live hyperedges, m", ylabel="pins and edges visited per update")
    axes.legend(frameon=False)
    axes.figure.savefig(path)


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--vertices", type=int, default=1000)
    parser.add_argument("--live", type=int, nargs="+", default=[10_000, 30_000, 100_000, 300_000, 1_000_000])
    parser.add_argument("--engines", nargs="+", choices=ENGINES, default=ENGINES)
    options = parser.parse_args()
    hypergraph = read(options.data) if options.data else uniform_triples(options.vertices, 2 * max(options.live))
    sizes = [live for live in options.live if 2 * live <= len(hypergraph)]
    if not sizes:
        parser.error(f"{len(hypergraph):,} distinct hyperedges are too few to turn any of these windows over")
    vertices = len(hypergraph.labels)
    rank = int(np.diff(hypergraph.starts).max())
    print(f"{vertices:,} vertices, rank {rank}")
    print_header("engine", "live", "kept", "work per update", "deltas per update", "CPU µs per update")
    work = {engine: [] for engine in options.engines}
    for engine, values in work.items():
        warm_up(engine)
        for live in sizes:
            started = time.process_time()
            stats = run(hypergraph, live, engine)
            updates = 3 * live
            cost = f"{stats.deltas / updates:.2f}", f"{1e6 * (time.process_time() - started) / updates:.1f}"
            values.append(stats.work / updates)
            print_row(engine, f"{live:,}", f"{stats.output_hyperedges:,}", f"{values[-1]:,.0f}", *cost)
    for engine, values in work.items():
        for live, value in zip(sizes, values, strict=True):
            if 10 * live in sizes:
                print(f"{engine}: {values[sizes.index(10 * live)] / value:.2f} times from {live:,} to {10 * live:,}")
    if options.plot:
        draw(options.plot, sizes, work, [paper_bound(live, vertices, rank) for live in sizes])


if __name__ == "__main__":
    main()
