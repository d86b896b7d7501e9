"""How the hunt's hyperedges are weighted, in which order they come, and how they change afterwards.

A history is a list of phases. Each is an array of hyperedge numbers and an array of their new weights, where 0 deletes.
"""

import numpy as np

from benchmarks.accuracy.structures import log_uniform

ORDERS = ("shuffled", "shuffled", "by kind", "by kind", "by weight", "by vertex", "by rank")


def weight_factors(random, name, incidence):
    """What each hyperedge's weight is multiplied by."""
    count = incidence.shape[0]
    match name:
        case "log-normal":
            return random.lognormal(0, random.uniform(0.3, 2.5), count)
        case "by rank":
            return np.diff(incidence.indptr) ** random.uniform(-2, 2)
        case "by vertex":
            return random.lognormal(0, 1.5, incidence.shape[1])[incidence.indices[incidence.indptr[:-1]]]
        case "rising":
            return np.geomspace(1, log_uniform(random, 3, 1000), count)
        case "wide":
            return 10 ** random.uniform(-20, 20, count)
    return np.ones(count)


def sort_keys(random, name, incidence, kinds, weights):
    """Events are sorted by their hyperedge's key, over the whole stream or within each commit."""
    keys = {
        "shuffled": np.zeros(len(kinds)),
        "by kind": kinds,
        "by weight": weights,
        "by vertex": incidence.indices[incidence.indptr[:-1]],
        "by rank": np.diff(incidence.indptr),
    }
    return random.choice([-1, 1]) * keys[name]


def _deletion(edges):
    return edges, np.zeros(len(edges))


def _target(random, edges, fragile):
    """The hyperedges that a change is aimed at: mostly the fragile ones, and sometimes all the others."""
    return edges[fragile[edges] == (random.random() < 0.75)]


def growth(random, edges, weights, fragile):
    return [(part, weights[part]) for part in np.array_split(edges, 10)]


def window(random, edges, weights, fragile):
    """The newest two thirds are live, and the hyperedges come round again."""
    parts = np.array_split(edges, 30)
    first = np.concatenate(parts[:20])
    phases = [(first, weights[first])]
    for step in range(random.integers(10, 30)):
        new = parts[(step + 20) % 30]
        old = parts[step % 30]
        turns = np.argsort(np.concatenate([np.linspace(0, 1, len(new)), np.linspace(0, 1, len(old))]))
        phases.append((np.concatenate([new, old])[turns], np.concatenate([weights[new], np.zeros(len(old))])[turns]))
    return phases


def turnover(random, edges, weights, fragile):
    """The fragile hyperedges never change, while a window passes over the others."""
    fixed = edges[fragile[edges]]
    (first, first_weights), *rest = window(random, edges[~fragile[edges]], weights, fragile)
    return [(np.concatenate([first, fixed]), np.concatenate([first_weights, weights[fixed]])), *rest]


def drain(random, edges, weights, fragile):
    """The same share of what is left is deleted in each phase, down to a handful."""
    doomed = _target(random, edges, fragile)
    left = np.geomspace(len(doomed) + 1, log_uniform(random, 1, len(doomed) / 10 + 1), 25).astype(int)
    return [(edges, weights[edges]), *map(_deletion, np.split(doomed, len(doomed) + 1 - left[1:])[:-1])]


def refill(random, edges, weights, fragile):
    """Most hyperedges leave, and then come back."""
    parts = np.array_split(edges[: int(len(edges) * random.uniform(0.6, 1))], 8)
    return [(edges, weights[edges]), *map(_deletion, parts), *((part, weights[part]) for part in parts)]


def drift(random, edges, weights, fragile):
    """Some weights all fade, or all grow, by the same factor in each phase."""
    moving = _target(random, edges, fragile)
    steps = int(np.clip(3 * len(edges) / (len(moving) + 1), 6, 40))
    total = log_uniform(random, 2, 100) ** random.choice([-1, 1])
    return [(edges, weights[edges])] + [
        (moving, weights[moving] * total ** (step / steps)) for step in range(1, steps + 1)
    ]


def reweighting(random, edges, weights, fragile):
    """Each phase gives some hyperedges new weights, near their first or far from it."""
    spread = log_uniform(random, 0.05, 2)
    parts = [edges[random.random(len(edges)) < 0.08] for _ in range(15)]
    return [(edges, weights[edges])] + [
        (part, weights[part] * random.lognormal(0, spread, len(part))) for part in parts
    ]


CHURNS = {make.__name__: make for make in (growth, window, turnover, drain, refill, drift, reweighting)}
