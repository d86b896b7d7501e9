"""The audit's error at equal size: both engines, uniform sampling and, on ordinary graphs, NetworKit's sparsifiers.

Every method gets the whole input at once. The spanner engine's size moves in steps, so its sizes set the rows, with
one more for the resistance engine's default. The others are fitted to each row.
"""

import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.comparing import COLOURS, communities, figure, parser_for, print_header, print_row, read, sparsified
from stream_sparsifier import Hypergraph
from stream_sparsifier._kernels.arrays import starts_of
from stream_sparsifier.audit import audit

EPSILON = 0.3
BUNDLE_SIZES = (1, 3, 8, 16)
FIT = 0.02


def reweighted(full, weights):
    sizes = np.diff(full.starts)
    kept = weights > 0
    return Hypergraph(full.labels, starts_of(sizes[kept]), full.pins[np.repeat(kept, sizes)], weights[kept])


def top_scores(full, scores, size):
    """The best-scored hyperedges, ties at random, scaled by one factor to the input's total weight."""
    weights = np.zeros(len(full))
    chosen = np.lexsort((np.random.default_rng(0).random(len(full)), -np.asarray(scores)))[:size]
    weights[chosen] = full.weights[chosen] * full.weights.sum() / full.weights[chosen].sum()
    return reweighted(full, weights)


def importance_sample(full, importance, size):
    """Independent and unbiased, with about `size` hyperedges."""
    chance = np.minimum(1, importance * size / importance.sum())
    for _ in range(30):
        chance = np.minimum(1, chance * size / chance.sum())
    return reweighted(full, np.where(np.random.default_rng(0).random(len(full)) < chance, full.weights / chance, 0))


def resistance_of_size(full, size):
    """Fits ε, in steps that take size to go as 1 / ε. None if no ε gives that size."""
    epsilon = EPSILON
    for _ in range(10):
        sparsifier = sparsified(full, epsilon=epsilon)
        if abs(len(sparsifier) / size - 1) <= FIT:
            return sparsifier.hypergraph()
        if epsilon == 1 and len(sparsifier) > size:
            break
        epsilon = min(1, epsilon * len(sparsifier) / size)
    return None


def networkit_methods(full):
    import networkit

    networkit.setNumberOfThreads(1)
    networkit.setSeed(0, False)
    graph = networkit.Graph(len(full.labels), weighted=True)
    pairs = full.pins.reshape(-1, 2).tolist()
    for (u, v), weight in zip(pairs, full.weights.tolist(), strict=True):
        graph.addEdge(u, v, weight)
    graph.indexEdges()
    ids = [graph.edgeId(u, v) for u, v in pairs]
    scorers = {
        "local degree": networkit.sparsification.LocalDegreeSparsifier(),
        "local similarity": networkit.sparsification.LocalSimilaritySparsifier(),
        "forest fire": networkit.sparsification.ForestFireSparsifier(0.6, 5.0),
    }
    scores = {name: np.array(scorer.scores(graph))[ids] for name, scorer in scorers.items()}
    # Not one of its sparsifiers, but what it offers for a spectral one: Spielman and Srivastava's probabilities.
    centrality = networkit.centrality.SpanningEdgeCentrality(graph, 0.3)
    centrality.runApproximation()
    leverage = np.array(centrality.scores())[ids]
    methods = {name: lambda size, name=name: top_scores(full, scores[name], size) for name in scores}
    return methods | {"spanning edge centrality": lambda size: importance_sample(full, leverage, size)}


def compare(name, full, seconds):
    """Prints a table, and returns each method's points (fraction kept, error)."""
    full = replace(full, labels=range(len(full.labels)))
    methods = {
        "resistance": lambda size: resistance_of_size(full, size),
        "spanner": lambda size: None,
        "uniform": lambda size: top_scores(full, np.zeros(len(full)), size),
    }
    if len(full.pins) == 2 * len(full):
        methods |= networkit_methods(full)
    rows = [(f"ε = {EPSILON}", "resistance", sparsified(full, epsilon=EPSILON).hypergraph())]
    rows += [
        (f"t = {t}", "spanner", sparsified(full, engine="spanner", bundle_size=t).hypergraph()) for t in BUNDLE_SIZES
    ]

    print(f"\n{name}: {len(full.labels):,} vertices, {len(full):,} hyperedges")
    print_header("size of", "kept", *methods)
    points = {method: [] for method in methods}
    cut_short = 0
    for setting, owner, given in sorted(rows, key=lambda row: len(row[2])):
        cells = []
        for method, make in methods.items():
            if (sparse := given if method == owner else make(len(given))) is None:
                cells.append("")
                continue
            report = audit(full, sparse, seconds=seconds, clock=time.process_time)
            cut_short += not report.complete
            points[method].append((len(sparse) / len(full), report.error))
            cells.append(f"{report.error:.2f}" if report.error < 100 else "∞" if math.isinf(report.error) else "> 100")
        print_row(setting, f"{len(given) / len(full):.1%}", *cells)
    print(f"{cut_short} audits ran out of time")
    return points


def draw(path, results):
    from matplotlib.ticker import NullFormatter, PercentFormatter, StrMethodFormatter

    panels = figure(len(results))
    for axes, (name, points) in zip(panels, results.items(), strict=True):
        others = iter(["#009e73", "#cc79a7", "#e69f00", "#56b4e9"])
        for method, pairs in points.items():
            style = {"color": COLOURS[method]} if method in COLOURS else {"color": next(others), "linestyle": "--"}
            label = method if method in COLOURS else f"NetworKit: {method}"
            label += " (all ∞)" * all(math.isinf(error) for _, error in pairs)
            axes.loglog(*np.reshape(pairs, (-1, 2)).T, marker="o", markersize=3.5, label=label, **style)
        axes.set(title=name, xlabel="hyperedges kept", ylabel="error found (∞ is not drawn)", ylim=(0.05, 30))
        low, high = axes.get_xlim()
        axes.set_xticks([tick for tick in (0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7) if low <= tick <= high])
        axes.xaxis.set(major_formatter=PercentFormatter(1, 0), minor_formatter=NullFormatter())
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    panels[0].figure.legend(*panels[-1].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    panels[0].figure.savefig(path)


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--seconds", type=float, default=1.5, help="the most CPU time that one audit may take")
    options = parser.parse_args()
    if options.data:
        inputs = {Path(options.data).name: read(options.data)}
    else:
        inputs = {
            "hypergraph of rank 3": communities(6, 100, 3, 200_000, 2000, skew=2),
            "ordinary graph": communities(3, 500, 2, 350_000, 1500, skew=2),
        }
    results = {name: compare(name, full, options.seconds) for name, full in inputs.items()}
    if options.plot:
        draw(options.plot, results)


if __name__ == "__main__":
    main()
