"""What a size budget gives: its error against sampling by weight, and what two consumers gain and lose by it.

Consumers are scored on the full hypergraph. They are given every vertex, also those that a sample has lost. Label
propagation solves (L + γI) X = Y, where Y marks the full run's block for a tenth of the vertices. Times are CPU time.
"""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import brentq
from scipy.sparse import diags_array, eye_array
from scipy.sparse.linalg import cg

from benchmarks.comparing import communities, parser_for, print_header, print_row, read, sparsified
from benchmarks.comparisons.consumers import cut_weight, timed
from examples.partition import partition
from stream_sparsifier import Hypergraph
from stream_sparsifier.audit import audit
from stream_sparsifier.warmup import warm_up

LABELLED_SHARE = 0.1


def sampled_by_weight(full, size):
    """Each hyperedge is kept with a chance in proportion to its weight, and so that `size` are expected."""

    def chances(log_rate):
        return np.minimum(np.exp(log_rate) * full.weights, 1)

    chance = chances(brentq(lambda log_rate: chances(log_rate).sum() - size, -300, 300))
    kept = np.random.default_rng(0).random(len(full)) < chance
    ranks = np.diff(full.starts)
    starts = np.concatenate([[0], np.cumsum(ranks[kept])])
    return Hypergraph(full.labels, starts, full.pins[np.repeat(kept, ranks)], (full.weights / chance)[kept])


def propagate(hypergraph, known, ridge):
    matrix = hypergraph.laplacian() + ridge * eye_array(len(known))
    jacobi = diags_array(1 / matrix.diagonal())
    return np.column_stack([cg(matrix, column, rtol=1e-6, M=jacobi)[0] for column in known.T])


def measure(name, full, options):
    full = replace(full, labels=range(len(full.labels)))
    sparsifier, seconds = timed(lambda: sparsified(full, max_size=options.max_size))
    ridge = sparsifier.ridge
    sparse = sparsifier.hypergraph()
    print(f"\n{name}: {len(full.labels):,} vertices, {len(full):,} sets; γ = {ridge:.4g}, found in {seconds:.1f} s\n")
    inputs = {
        "full": full,
        "budget": replace(sparse, labels=full.labels, pins=np.array(sparse.labels, np.int32)[sparse.pins]),
        "by weight": sampled_by_weight(full, len(sparse)),
    }
    print_header(
        "input",
        "sets",
        "vertices",
        "error",
        "Mt-KaHyPar: seconds",
        "cut",
        "propagation: seconds",
        "score error",
        "same label",
    )
    labelled = np.random.default_rng(0).random(len(full.labels)) < LABELLED_SHARE
    for label, hypergraph in inputs.items():
        report = audit(full, hypergraph, ridge=ridge, seconds=options.seconds, clock=time.process_time, certify=False)
        block_of, partition_seconds = timed(partition, hypergraph, options.blocks)
        blocks = np.array([block_of[vertex] for vertex in full.labels])
        if hypergraph is full:
            full_cut = cut_weight(full, blocks)
            known = np.eye(options.blocks)[blocks] * labelled[:, None]
        # Without a ridge any small one makes the system definite.
        scores, seconds = timed(propagate, hypergraph, known, ridge or 1e-3 * full.weights.mean())
        if hypergraph is full:
            full_scores = scores
        guessed = ~labelled & (full_scores.max(axis=1) > 0)
        same = (scores.argmax(axis=1) == full_scores.argmax(axis=1)) & (scores.max(axis=1) > 0)
        print_row(
            label,
            f"{len(hypergraph):,}",
            f"{len(np.unique(hypergraph.pins)):,}",
            f"{report.error:.3f}",
            f"{partition_seconds:.1f}",
            f"{cut_weight(full, blocks) / full_cut:.2f}×",
            f"{seconds:.2f}",
            f"{np.linalg.norm(scores - full_scores) / np.linalg.norm(full_scores):.1%}",
            f"{same[guessed].mean():.0%}",
        )


def main():
    parser = parser_for(__doc__, plots=False)
    parser.add_argument("--max-size", default="10%")
    parser.add_argument("--blocks", type=int, default=8)
    parser.add_argument("--seconds", type=float, default=10.0, help="for each audit")
    options = parser.parse_args()
    warm_up()
    if options.data:
        measure(Path(options.data).name, read(options.data), options)
    else:
        measure("groups with a long tail", communities(options.blocks, 1000, 3, 60_000, 6000, skew=3), options)


if __name__ == "__main__":
    main()
