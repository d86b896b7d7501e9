"""Hypergraphs for the audit's tests, and slow twins of what it computes."""

from fractions import Fraction

import numpy as np
import scipy.linalg

from stream_sparsifier.hypergraph import Hypergraph


def random_edges(random, vertices, count, sizes=(2, 3, 4, 6)):
    """A dictionary from vertex sets to weight 1."""
    return {frozenset(random.choice(vertices, random.choice(sizes), replace=False).tolist()): 1.0 for _ in range(count)}


def hypergraph(edges):
    return Hypergraph.from_edges(edges.items())


def jittered(random, edges, spread=0.3):
    return {members: weight * random.uniform(1 - spread, 1 + spread) for members, weight in edges.items()}


def exact_ratio(full, sparse, x, ridge=0):
    """Q_full(x) / Q_sparse(x) in rational arithmetic, with ridge · ‖x‖² added to both."""
    added = Fraction(ridge) * sum(Fraction(value) ** 2 for value in x.values())

    def energy(graph):
        values = ([Fraction(x.get(vertex, 0.0)) for vertex in edge.vertices] for edge in graph)
        return sum(Fraction(edge.weight) * (max(at) - min(at)) ** 2 for edge, at in zip(graph, values, strict=True))

    below = energy(sparse) + added
    return float((energy(full) + added) / below) if below else float("inf")


def graph_errors(full, sparse, ridge=0):
    """The true errors, too light and too heavy, of two connected ordinary graphs on the same labels."""
    matrices = [graph.laplacian().toarray() + ridge * np.eye(len(full.labels)) for graph in (full, sparse)]
    ratios = scipy.linalg.eigvalsh(*(matrix if ridge else matrix[1:, 1:] for matrix in matrices))
    return max(ratios[-1] - 1, 0), max(1 - ratios[0], 0)


def worst_cut_errors(full, sparse):
    """The same over all cuts of a small hypergraph."""
    labels = list(full.labels)
    sides = (
        [label for bit, label in enumerate(labels) if mask >> bit & 1] for mask in range(1, 2 ** (len(labels) - 1))
    )
    ratios = np.array([full.cut(side) / sparse.cut(side) for side in sides if full.cut(side)])
    return max(ratios.max() - 1, 0), max(1 - ratios.min(), 0)


def grid(side):
    cells = np.arange(side * side).reshape(side, side)
    return [
        *zip(cells[1:].flat, cells[:-1].flat, strict=True),
        *zip(cells[:, 1:].flat, cells[:, :-1].flat, strict=True),
    ]


GRAPHS = {
    "expander": lambda random: [(v, (v + 1) % 300) for v in range(300)] + random.integers(300, size=(3000, 2)).tolist(),
    "thick path": lambda random: [(v, v + step) for v in range(600) for step in (1, 2, 3)],
    "grid": lambda random: grid(25),
    "tree": lambda random: [(v, random.integers(v)) for v in range(1, 500)],
}
