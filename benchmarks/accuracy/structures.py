"""The shapes of hypergraph that the hunt draws from. Each is sized so that a sampler has something to drop."""

from dataclasses import dataclass, field

import numpy as np


@dataclass
class Structure:
    """Hyperedges in kinds, and the cuts that the shape puts at risk."""

    kinds: list[tuple[np.ndarray, float | np.ndarray]]
    """For each kind, a row of vertices for each hyperedge, and the weights. A row may repeat a vertex.

    The last kind is the fragile one, such as the joins between groups.
    """
    cuts: list[np.ndarray] = field(default_factory=list)


def log_uniform(random, low, high, count=None):
    return np.exp(random.uniform(np.log(low), np.log(high), count))


@dataclass
class Supply:
    """What a structure may spend, and the ways to spend it."""

    random: np.random.Generator
    pins: int
    degree: int
    """A vertex, or a group, needs about this many hyperedges before most of them can be dropped."""
    smallest_rank: int
    largest_rank: int
    light_joins: float

    @property
    def vertices(self):
        return max(self.pins // self.degree, 24)

    def integer(self, low, high):
        """From low to high, both included, with as many draws in each doubling."""
        return int(log_uniform(self.random, low, max(low, high) + 1))

    def count(self, share=1.0):
        """How many hyperedges this share of the pins pays for."""
        mean_rank = np.mean(np.geomspace(self.smallest_rank, self.largest_rank, 50))
        return max(int(share * self.pins / mean_rank), 1)

    def rows(self, count, vertices, skew=1.0):
        """Hyperedges of the drawn ranks. A skew above 1 makes the first vertices far busier than the last."""
        rows = (vertices * self.random.random((count, self.largest_rank)) ** skew).astype(int)
        ranks = log_uniform(self.random, self.smallest_rank, self.largest_rank + 1, (count, 1)).astype(int)
        return np.where(np.arange(self.largest_rank) < ranks, rows, rows[:, :1])

    def inside(self, count, groups, size):
        return self.rows(count, size) + size * self.random.integers(groups, size=(count, 1))

    def joins(self, first, second, size, doors=None):
        """Each has one vertex among the first `doors` of its `first` group, and the others in its `second` group."""
        rows = self.rows(len(first), size) + size * second[:, None]
        entrance = self.random.integers(doors or size, size=len(first)) + size * first
        return np.where(rows == rows[:, :1], entrance[:, None], rows)

    def two_of(self, groups, count):
        first = self.random.integers(groups, size=count)
        return first, (first + self.random.integers(1, groups, count)) % groups

    def light(self):
        """A weight for the fragile hyperedges. Often it is that of the others, and only their number is small."""
        return min(1e-4 ** (1 - self.random.random() / self.light_joins), 1.0)


def _groups(groups, size):
    return list(np.arange(groups * size).reshape(groups, size))


def uniform(supply):
    return Structure([(supply.rows(supply.count(), supply.vertices), 1)])


def planted(supply):
    """A few groups, joined by anything from a handful of hyperedges to a great many light ones."""
    groups = supply.integer(2, min(supply.vertices // 30, 20))
    size = supply.vertices // groups
    share = supply.random.choice([log_uniform(supply.random, 0.002, 0.1), supply.random.uniform(0.1, 0.4)])
    joins = supply.joins(*supply.two_of(groups, supply.count(share)), size)
    inside = supply.inside(supply.count(1 - share), groups, size)
    return Structure([(inside, 1), (joins, supply.light())], _groups(groups, size))


def small_groups(supply):
    """Up to hundreds of tight groups on weak joins. The worst of all those cuts counts."""
    groups = min(supply.vertices, 400)
    size = supply.integer(2, 10)
    inside = supply.inside(3 * size * groups, groups, size)
    joins = supply.joins(*supply.two_of(groups, supply.count(0.9)), size)
    tie = supply.degree / size * log_uniform(supply.random, 0.03, 100)
    return Structure([(inside, tie), (joins, 1)], _groups(groups, size))


def satellites(supply):
    """Small groups, each hung on one dense core."""
    groups = min(supply.vertices // 2, 300)
    size = supply.integer(2, 10)
    core = groups * size + supply.rows(supply.count(0.3), max(supply.vertices // 3, 24))
    ropes = groups * size + supply.rows(supply.count(0.7), max(supply.vertices // 3, 24))
    ropes = np.where(ropes == ropes[:, :1], supply.random.integers(groups * size, size=(len(ropes), 1)), ropes)
    tie = supply.degree / size * log_uniform(supply.random, 0.1, 100)
    kinds = [(supply.inside(3 * size * groups, groups, size), tie), (core, 1 / supply.light()), (ropes, 1)]
    return Structure(kinds, _groups(groups, size))


def gateways(supply):
    """Joins that all pass through a few vertices of each group."""
    groups = supply.integer(2, min(supply.vertices // 40, 8))
    size = supply.vertices // groups
    first = supply.random.integers(groups - 1, size=supply.count(0.3))
    joins = supply.joins(first, first + 1, size, doors=supply.integer(1, 6))
    inside = supply.inside(supply.count(0.7), groups, size)
    return Structure([(inside, 1), (joins, supply.light())], _groups(groups, size))


def thin_joins(supply):
    """Groups in a row, each joined to the next through a few vertices, by far fewer hyperedges than a vertex has."""
    groups = supply.integer(2, min(supply.vertices // 30, 20))
    size = supply.vertices // groups
    first = np.repeat(np.arange(groups - 1), supply.integer(supply.degree / 100 + 1, supply.degree / 3))
    joins = supply.joins(first, first + 1, size, doors=supply.integer(1, 6))
    if supply.random.random() < 0.7:
        # The joins are narrow at both ends.
        doors = supply.integer(supply.largest_rank, min(4 * supply.largest_rank, size))
        beyond, joins = np.divmod(supply.rows(len(first), 2 * doors), doors)
        joins = joins % size + size * (first[:, None] + beyond)
    kinds = [(supply.inside(supply.count(), groups, size), 1), (joins, supply.light())]
    return Structure(kinds, [np.arange(size * end) for end in range(1, groups)])


def chain(supply):
    """Groups in a row, each joined only to the next."""
    groups = supply.integer(3, supply.vertices // 12)
    size = supply.vertices // groups
    first = supply.random.integers(groups - 1, size=supply.count(0.4))
    kinds = [
        (supply.inside(supply.count(0.6), groups, size), 1),
        (supply.joins(first, first + 1, size), supply.light()),
    ]
    return Structure(kinds, [np.arange(size * end) for end in range(1, groups)])


def _band(supply):
    """Hyperedges on nearby vertices of a line that is `supply.vertices` long, and runs over at its end."""
    width = supply.integer(16, supply.vertices // 3)
    return supply.rows(supply.count(), width) + supply.random.integers(supply.vertices, size=(supply.count(), 1))


def _prefixes(length):
    return [np.arange(end) for end in np.linspace(0, length, 14).astype(int)[1:-1]]


def path(supply):
    return Structure([(_band(supply), 1)], _prefixes(supply.vertices))


def ring(supply):
    """A thick ring with light shortcuts."""
    shortcuts = supply.rows(supply.count(log_uniform(supply.random, 1e-4, 0.1)), supply.vertices)
    return Structure([(_band(supply) % supply.vertices, 1), (shortcuts, supply.light())], _prefixes(supply.vertices))


def grid(supply):
    """Each hyperedge lies within a small square of a plane."""
    side = int(supply.vertices**0.5) + 1
    reach = supply.integer(4, side // 2)
    down, right = np.divmod(supply.rows(supply.count(), reach * reach), reach)
    corners = supply.random.integers(side - reach + 1, size=(2, len(down), 1))
    return Structure([((down + corners[0]) * side + right + corners[1], 1)], _prefixes(side * side))


def hierarchy(supply):
    """Groups within groups. Each level's joins are lighter than the last's."""
    levels = supply.integer(2, min(int(np.log2(supply.vertices / 12)), 5))
    size = supply.vertices >> levels
    step = log_uniform(supply.random, 1e-3, 0.5)
    count = supply.count(1 / (levels + 1))
    kinds = [(supply.inside(count, 2**levels >> level, size << level), step**level) for level in range(levels + 1)]
    return Structure(kinds, [cut for level in range(levels) for cut in _groups(2**levels >> level, size << level)])


def hubs(supply):
    """Degrees that fall as a power of the vertex's number."""
    rows = supply.rows(supply.count(), supply.vertices, skew=supply.random.uniform(1.5, 4))
    return Structure([(rows, 1)], [np.arange(end) for end in (2, 4, 8, 16)])


def bipartite(supply):
    """One seller and some buyers in each hyperedge."""
    sellers = supply.integer(3, supply.vertices)
    rows = supply.rows(supply.count(), supply.vertices)
    seller = (sellers * supply.random.random((len(rows), 1)) ** supply.random.uniform(1, 3)).astype(int)
    return Structure([(np.where(rows == rows[:, :1], seller, sellers + rows), 1)], [np.arange(sellers)])


def shared_cores(supply):
    """Each hyperedge holds a part of one of a few nested cores, and some other vertices."""
    cores = supply.integer(1, 20)
    size = supply.integer(2, 8)
    count = supply.count(0.5)
    depth = supply.random.integers(supply.integer(1, size), size + 1, (count, 1))
    hearts = size * supply.random.integers(cores, size=(count, 1)) + np.arange(size) % depth
    petals = cores * size + supply.rows(count, supply.vertices // 2)
    strays = supply.rows(count // 30 + 1, cores * size + supply.vertices // 2)
    return Structure([(np.hstack([hearts, petals]), 1), (strays, supply.light())], _groups(cores, size))


def twins(supply):
    """Vertices that always occur together, but for some light strays that tell them apart."""
    size = supply.integer(2, 4)
    groups = max(supply.vertices * 2 // 3, 24)
    rows = supply.rows(supply.count(0.6), groups)
    together = (size * rows[:, :, None] + np.arange(size)).reshape(len(rows), -1)
    strays = supply.rows(supply.count(supply.random.choice([0, 0.01, 0.5])), groups * size)
    return Structure([(together, 1), (strays, supply.light())], _groups(groups, size))


def repeats(supply):
    """Many hyperedges fall on the same vertex set, so that merged weights move in small steps."""
    rows = supply.rows(supply.count(0.6), max(supply.vertices // 2, 24))
    popular = len(rows) * supply.random.random(supply.count()) ** supply.random.uniform(1, 4)
    return Structure([(rows[popular.astype(int)], 1)])


def tags(supply):
    """Topics that overlap, each with a few popular tags and a long tail."""
    topics = supply.integer(3, 30)
    size = supply.integer(20, supply.vertices)
    vocabulary = (3 * supply.vertices * supply.random.random((topics, size)) ** 2).astype(int)
    topic = (topics * supply.random.random((supply.count(), 1)) ** 2).astype(int)
    rows = vocabulary[topic, supply.rows(len(topic), size, skew=supply.random.uniform(1.5, 3))]
    return Structure([(rows, 1)], [np.unique(words) for words in vocabulary])


def _large_rows(supply, pins, vertices, smallest):
    largest = supply.integer(100, min(400, vertices // 2))
    large = Supply(supply.random, pins, supply.degree, smallest or largest, largest, supply.light_joins)
    return large.rows(large.count(), vertices)


def large_sets(supply):
    """Hyperedges of hundreds of vertices, all alike or of every size up to that."""
    vertices = int(np.clip(2 * supply.vertices, 300, 2000))
    rows = _large_rows(
        supply, min(vertices * supply.degree, 5 * supply.pins), vertices, supply.random.choice([0, 0, 2])
    )
    return Structure([(rows, 1)], [np.arange(end) for end in (2, 3, 5, 10)])


def blankets(supply):
    """Small hyperedges beneath large ones, which make up most of every degree."""
    vertices = max(supply.vertices // 2, 200)
    large = _large_rows(supply, 2 * supply.pins, vertices, 0)
    small = supply.rows(supply.count(0.6), vertices)
    return Structure([(large, 1), (small, log_uniform(supply.random, 0.01, 1))], _prefixes(vertices))


STRUCTURES = {
    make.__name__: make
    for make in (
        uniform,
        planted,
        small_groups,
        satellites,
        gateways,
        chain,
        path,
        ring,
        grid,
        hierarchy,
        hubs,
        bipartite,
        shared_cores,
        twins,
        repeats,
        tags,
        large_sets,
        blankets,
        thin_joins,
    )
}
