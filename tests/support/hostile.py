"""Streams built to break a sampler. `scale` 1 is a few hundred thousand events; tests use a fraction of that."""

import numpy as np

from stream_sparsifier.workloads import Workload


def _mixed(random, *blocks):
    """Shuffle blocks of (rows of vertices, weight or weights) together."""
    rows = [row for block, _ in blocks for row in (block.tolist() if isinstance(block, np.ndarray) else block)]
    weights = np.concatenate([np.broadcast_to(np.asarray(weight, float), len(block)) for block, weight in blocks])
    order = random.permutation(len(rows))
    return [rows[place] for place in order], weights[order]


def _churned(random, *blocks):
    rows, weights = _mixed(random, *blocks)
    return Workload.sliding(rows, len(rows) * 2 // 3, weights)


def _within(random, groups, size, count, rank):
    return random.integers(0, size, (count, rank)) + size * random.integers(0, groups, (count, 1))


def twins(random, scale):
    """Pairs tied by anything from a fifth to twenty times their other edges: cuts that degrees only half see."""
    pairs = int(500 * scale)
    outer = random.integers(0, 2 * pairs, (600 * pairs, 2))
    ties = np.repeat(np.arange(2 * pairs).reshape(-1, 2), 30, axis=0)
    return _churned(random, (outer, 1), (ties, np.repeat(20 * np.geomspace(0.2, 20, pairs), 30)))


def couples(random, scale):
    """Every pair is tied by just as much as its other edges, so half of each degree is exact and of no help."""
    pairs = int(300 * scale**0.5)
    ties = np.repeat(np.arange(2 * pairs).reshape(-1, 2), 100, axis=0)
    return _churned(random, (random.integers(0, 2 * pairs, (int(250_000 * scale), 2)), 1), (ties, 2500 * scale / pairs))


def satellites(random, scale):
    """Many tight groups, each hung on one big core by light edges: many weak cuts, and the worst of them counts."""
    groups = int(200 * scale)
    size = 8
    core = groups * size + random.integers(0, int(300 * scale), (int(40_000 * scale), 3))
    ropes = np.column_stack(
        [random.integers(0, groups * size, 1200 * groups), random.choice(core[:, 0], 1200 * groups)]
    )
    return _churned(random, (_within(random, groups, size, 150 * groups, 3), 200), (core, 200), (ropes, 1))


def corridor(random, scale):
    """A long thick path with no shortcut: slow modes that iterations do not reach."""
    length = int(1500 * scale)
    return _churned(
        random, (random.integers(0, length, (200 * length, 1)) + random.integers(0, 16, (200 * length, 4)), 1)
    )


def magnitudes(random, scale):
    """Groups whose weights run from 1e-100 to 1e100, in no order, chained by a few edges as light as any."""
    groups = 9
    size = max(int(60 * scale), 25)
    count = int(200_000 * scale)
    inside = _within(random, groups, size, count, 3)
    weight_of_group = 10.0 ** random.permutation(np.linspace(-100, 100, groups))
    chain = random.integers(0, size, (12 * groups, 2)) + size * (
        np.arange(12 * groups)[:, None] % (groups - 1) + np.arange(2)
    )
    return _churned(random, (inside, weight_of_group[inside[:, 0] // size]), (chain, 1e-100))


def spectrum(random, scale):
    """Every weight drawn evenly from 200 orders of magnitude, so that each deletion may uncover another graph."""
    count = int(100_000 * scale)
    return _churned(random, (random.integers(0, int(300 * scale), (count, 3)), 10 ** random.uniform(-100, 100, count)))


def giants(random, scale):
    """Hyperedges of every size up to nearly all the vertices, with the large ones in two camps."""
    half = int(400 * scale)
    sizes = np.geomspace(2, half, int(30_000 * scale)).astype(int)
    large = [(random.choice(half, size, replace=False) + half * random.integers(2)).tolist() for size in sizes]
    return _churned(random, (large, 1), (random.integers(0, 2 * half, (int(3000 * scale), 2)), 1))


def blankets(random, scale):
    """Small hyperedges beneath a few that each cover much of the graph, and that make up most of every degree."""
    vertices = max(int(400 * scale), 200)
    count = max(int(60_000 * scale), 15_000)
    small, large = (random.integers(0, vertices, shape) for shape in ((count, 4), (count // 10, vertices // 2)))
    return _churned(random, (small, 1), (large, 1))


def sunflowers(random, scale):
    """Each hyperedge is one of a few fixed hearts and two petals. A heart's vertices are nearly always together."""
    petals = int(600 * scale)
    count = int(200_000 * scale)
    hearts = petals + 4 * random.integers(0, 10, (count, 1)) + np.arange(4)
    strays = np.column_stack([petals + random.integers(0, 40, count // 50), random.integers(0, petals, count // 50)])
    return _churned(random, (np.hstack([hearts, random.integers(0, petals, (count, 2))]), 1), (strays, 1))


def troupes(random, scale):
    """An ordinary graph in disguise: each hyperedge is the union of two fixed troupes of three."""
    pairs = random.integers(0, int(400 * scale**0.5), (int(200_000 * scale), 2))
    return _churned(random, ((3 * pairs[:, :, None] + np.arange(3)).reshape(-1, 6), 1))


def market(random, scale):
    """A bipartite graph with a few very popular sellers."""
    count = int(300_000 * scale)
    buyers = int(600 * scale**0.5)
    sellers = buyers + (buyers * random.random(count) ** 3).astype(int)
    return _churned(random, (np.column_stack([random.integers(0, buyers, count), sellers]), 1))


def scaffold(random, scale):
    """Heavy random edges hide a light chain of groups, and are then taken away to the last one."""
    groups = 12
    size = max(int(50 * scale), 20)
    count = int(120_000 * scale)
    chain = random.integers(0, size, (count // 10, 2)) + size * (
        random.integers(0, groups - 1, (count // 10, 1)) + np.arange(2)
    )
    rows, weights = _mixed(random, (_within(random, groups, size, count, 3), 1), (chain, 0.01))
    heavy = random.integers(0, groups * size, (count // 2, 2)).tolist()
    numbers = np.arange(len(heavy) + len(rows))
    schedule = np.concatenate([numbers, ~numbers[: len(heavy)]])
    return Workload([*heavy, *rows], np.concatenate([np.full(len(heavy), 300.0), weights]), schedule)


def tides(random, scale):
    """Fills, empties vertex by vertex, and fills again with the same labels in other groups."""
    size = max(int(100 * scale**0.5), 30)
    count = int(100_000 * scale)
    first = _within(random, 3, size, count, 3)
    second = random.permutation(3 * size)[_within(random, 3, size, count, 4)]
    rows = first.tolist() + second.tolist()
    numbers = np.arange(2 * count)
    ebb = ~np.argsort(first.min(axis=1), kind="stable")
    return Workload(rows, np.ones(2 * count), np.concatenate([numbers[:count], ebb, numbers[count:]]))


def peeling(random, scale):
    """One graph splits in two, then four, then eight, each cut worn down to a hundredth of its edges."""
    count = int(250_000 * scale)
    size = int(75 * scale**0.5)
    rows = random.integers(0, 8 * size, (count, 2))
    apart = rows[:, 0] // size ^ rows[:, 1] // size
    doomed = [np.flatnonzero((apart >> level == 1) & (random.random(count) > 0.01)) for level in (2, 1, 0)]
    return Workload(rows, np.ones(count), np.concatenate([np.arange(count), ~np.concatenate(doomed)]))


HOSTILE = {
    make.__name__: make
    for make in (
        twins,
        couples,
        satellites,
        corridor,
        magnitudes,
        spectrum,
        giants,
        blankets,
        sunflowers,
        troupes,
        market,
        scaffold,
        tides,
        peeling,
    )
}


def hostile(name, scale=1.0, seed=0):
    return HOSTILE[name](np.random.default_rng(seed), scale)
