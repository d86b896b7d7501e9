"""Draws a whole stream from a seed. Nothing here sees a sparsifier, so no stream can depend on the coins."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from benchmarks.accuracy.histories import CHURNS, ORDERS, sort_keys, weight_factors
from benchmarks.accuracy.structures import STRUCTURES, Supply, log_uniform

COMMIT_SIZES = ("phase", "phase", "phase", "phase", "even", "even", "even", "bursts", "bursts", "whole")
RESTARTS = ("never", "never", "never", "snapshots", "journals")
MOST_RESTARTS = 40


@dataclass
class Stream:
    description: str
    epsilon: float
    incidence: csr_array
    """A row for each hyperedge, whose number is its id, and a column for each vertex."""
    cuts: csr_array
    """A row for each vertex, and a column for each planted cut. Every single vertex is one."""
    commits: list[tuple[np.ndarray, np.ndarray]]
    """The hyperedges that each commit changes, and their new weights. A weight of 0 deletes."""
    restarts: set[int]
    """The commits that a restart follows."""
    journals: bool
    """Whether a restart reads an old snapshot and the journals since, in place of a fresh snapshot."""
    limit: dict
    """The argument `max_size` or `ridge` of `Sparsifier`, or neither."""
    spread: bool = False
    """Whether the engine spreads its refreshes and searches over commits, as it does by itself on a large input."""


def draw(seed, profile, *, epsilon=None, structure=None, scale=1.0, limited=None, spread=None):
    """The stream of this seed.

    `epsilon`, `structure`, `limited` and `spread` overrule what it draws. `scale` multiplies its size.
    """
    random = np.random.default_rng(seed)
    drawn_epsilon = round(float(log_uniform(random, profile.smallest_epsilon, 1) if random.random() < 0.7 else 0.3), 2)
    drawn_structure = _pick(random, profile.structures)
    epsilon = epsilon or drawn_epsilon
    structure = structure or drawn_structure
    supply = _supply(random, profile, epsilon, scale)
    incidence, kinds, weights, cuts = _assemble(random, STRUCTURES[structure](supply))

    weighting = _pick(random, profile.weights)
    weights *= weight_factors(random, weighting, incidence)
    order = _pick(random, ORDERS)
    keys = sort_keys(random, order, incidence, kinds, weights)
    sorted_throughout = random.random() < 0.3
    edges = np.argsort(keys, kind="stable") if sorted_throughout else np.arange(len(keys))
    churn = _pick(random, list(CHURNS))
    phases = CHURNS[churn](random, edges, weights, _fragile(random, incidence, kinds))
    commit_size = _pick(random, COMMIT_SIZES)
    if spread is None:
        spread = np.random.default_rng([seed, 1]).random() < profile.spread
    commit_size = "spread" if spread else commit_size
    commits = [_net_changes(*commit, keys) for commit in _commits(random, commit_size, phases) if len(commit[0])]
    # What a restart forgets matters most when the same sets are rounded again and again.
    restarts = _pick(random, RESTARTS[2:] if churn == "drift" else RESTARTS)

    ranks = np.diff(incidence.indptr)
    if order != "shuffled":
        order += " throughout" if sorted_throughout else " in commits"
    description = (
        f"{structure}, rank {ranks.min()}-{ranks.max()}, {weighting} weights, {order}, {churn}, "
        f"{len(commits)} commits ({commit_size}), " + ("no restarts" if restarts == "never" else restarts)
    )
    restarted = _restarted_commits(random, restarts, len(commits))
    drawn_limited = random.random() < profile.limited
    limit = _limit(random, incidence, weights) if (drawn_limited if limited is None else limited) else {}
    description += "".join(f", {name} {value}" for name, value in limit.items())
    return Stream(description, epsilon, incidence, cuts, commits, restarted, restarts == "journals", limit, spread)


def _limit(random, incidence, weights):
    match random.integers(3):
        case 0:
            return {"max_size": int(log_uniform(random, 20, len(weights) / 4 + 20))}
        case 1:
            return {"max_size": f"{log_uniform(random, 0.5, 30):.2g}%"}
    degrees = weights @ incidence
    return {"ridge": float(f"{np.median(degrees[degrees > 0]) * log_uniform(random, 1e-3, 3):.2g}")}


def _pick(random, choices):
    return choices[random.integers(len(choices))]


def _supply(random, profile, epsilon, scale):
    # No sampler can keep much less than this at a vertex: it is the Ramanujan bound for the stricter side of ε.
    needed = 4 * ((1 + epsilon) / epsilon) ** 2
    degree = int(needed * log_uniform(random, *profile.density))
    pins = int(scale * profile.pins * np.clip(0.3 / epsilon, 0.5, 2))
    smallest, largest = _pick(random, profile.ranks)
    if largest == 2:
        # A vertex is in only one pair with each other vertex, so a dense graph needs many vertices.
        pins = 3 * pins // 2
        degree = min(degree, int(pins**0.5))
        if degree < needed * profile.density[0] * 2 / 3:
            smallest = largest = 3
    return Supply(random, pins, degree, smallest, largest, profile.light_joins)


def _ones_at(rows, columns):
    """A matrix of zeros and ones, with a one in each row at the columns that `rows` lists for it."""
    if isinstance(rows, list):
        starts = np.cumsum([0, *map(len, rows)])
        listed = np.concatenate(rows)
    else:
        starts = np.arange(len(rows) + 1) * rows.shape[1]
        listed = rows.flatten()
    matrix = csr_array((np.ones(len(listed)), listed, starts), shape=(len(rows), columns))
    matrix.sum_duplicates()
    matrix.data[:] = 1
    return matrix


def _assemble(random, structure):
    """The incidence matrix in a random order, each hyperedge's kind and weight, and the matrix of cuts."""
    vertices = 1 + max(int(rows.max()) for rows in [rows for rows, _ in structure.kinds] + structure.cuts)
    incidence = vstack([_ones_at(rows, vertices) for rows, _ in structure.kinds], format="csr")
    counts = [len(rows) for rows, _ in structure.kinds]
    kinds = np.repeat(np.arange(len(counts)), counts)
    weights = np.array([weight for _, weight in structure.kinds], float)[kinds]
    chosen = random.permutation(np.flatnonzero(np.diff(incidence.indptr) > 1))
    planted = _ones_at([*structure.cuts, np.arange(vertices // 2)], vertices)
    return incidence[chosen], kinds[chosen], weights[chosen], hstack([planted.T, eye_array(vertices)], format="csr")


def _fragile(random, incidence, kinds):
    """The last kind or, where there is only one, the hyperedges across a cut. Large ones cross most cuts."""
    if kinds.min() < kinds.max():
        return kinds == kinds.max()
    side = np.arange(incidence.shape[1]) < incidence.shape[1] * log_uniform(random, 0.02, 0.5)
    inside = incidence @ side
    across = (inside > 0) & (inside < np.diff(incidence.indptr))
    return across if 0 < across.mean() < 0.9 else incidence @ (np.arange(len(side)) < 2) > 0


def _commits(random, commit_size, phases):
    if commit_size == "phase":
        return phases
    edges, weights = map(np.concatenate, zip(*phases, strict=True))
    if commit_size == "whole":
        ends = []
    elif commit_size == "spread":
        ends = np.linspace(0, len(edges), int(log_uniform(random, 100, 300))).astype(int)
    elif commit_size == "even":
        ends = np.linspace(0, len(edges), int(log_uniform(random, 5, 120))).astype(int)
    else:
        # A whole stream of tiny commits would take minutes, so they come in a few bursts.
        burst = int(log_uniform(random, 1, 100)) * np.arange(30)
        ends = np.unique(random.integers(len(edges) // 3, len(edges), (5, 1)) + burst)
    return list(zip(np.split(edges, ends), np.split(weights, ends), strict=True))


def _net_changes(edges, weights, keys):
    """The last event of each hyperedge, in the order of their keys."""
    last = np.sort(len(edges) - 1 - np.unique(edges[::-1], return_index=True)[1])
    last = last[np.argsort(keys[edges[last]], kind="stable")]
    return edges[last], weights[last]


def _restarted_commits(random, restarts, commits):
    if restarts == "never":
        return set()
    count = min(commits, MOST_RESTARTS if random.random() < 0.7 else 3)
    first = random.integers(commits - count + 1)
    return set(range(first, first + count))
