"""Heaviest spanning forests of the core: its components, its clusters, and bounds on resistance.

A cluster is a part that float32 can embed. A set joins two clusters only if it is not negligible beside both.
"""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier.engines.resistance.embedding.core import Core
from stream_sparsifier.engines.resistance.steps import ROW_COST, SCATTER_COST, Steps, ranges

NEGLIGIBLE = 1e-6


class Forest(NamedTuple):
    order: Array  # Every vertex, after its parent.
    parent: Array  # -1 at a root
    link: Array  # the set that joins a vertex to its parent
    root: Array  # the vertex of the highest degree in its tree
    refused: Array  # bool, one a set: it would have joined two clusters


class _Scratch(NamedTuple):
    leader: Array  # The union-find structure: a step towards the vertex that stands for its tree.
    neighbours: Array  # Of the forest's edges at a vertex: their number, and the XOR of their far ends and sets.
    far_ends: Array
    links: Array


def spanning_forest(core: Core, negligible: float) -> Steps[Forest]:
    """Kruskal's algorithm, over weights rounded to powers of two."""
    count = len(core.vertices)
    exponents = (2047 - (core.weights.view(np.int64) >> 52)).astype(np.uint16)
    order, parent, link, root = np.empty((4, count), np.int32)
    forest = Forest(order, parent, link, root, refused=np.zeros(len(core.weights), np.bool_))
    scratch = _Scratch(np.arange(count, dtype=np.int32), *np.zeros((3, count), np.int32))
    heaviest_first = np.argsort(exponents, kind="stable")
    yield len(exponents)
    trees = count
    for first, end in ranges(len(heaviest_first), len(core.pins)):
        trees = _grow(core, heaviest_first[first:end], negligible, scratch, forest, trees)
        yield SCATTER_COST * len(core.pins) * (end - first) // len(heaviest_first)
    _orient(scratch, forest)
    yield ROW_COST * count
    return forest


@kernel
def sum_to_roots(forest: Forest, weights: Array, reach: Array) -> None:
    """Each vertex's resistance to its root along the tree."""
    for vertex in forest.order:
        parent = forest.parent[vertex]
        reach[vertex] = 0.0 if parent < 0 else reach[parent] + 1 / weights[forest.link[vertex]]


@subkernel(forceinline=True)
def _leader_of(leader: Array, vertex: int) -> int:
    while leader[vertex] != vertex:
        leader[vertex] = leader[leader[vertex]]
        vertex = leader[vertex]
    return vertex


@kernel
def _grow(core: Core, heaviest_first: Array, negligible: float, scratch: _Scratch, forest: Forest, trees: int) -> int:
    """Returns how many of the `trees` are left."""
    leader = scratch.leader
    vertices = core.vertices
    for set_ in heaviest_first:
        if trees == 1:
            break
        pins = core.pins[core.starts[set_] : core.starts[set_ + 1]]
        # The set joins its other trees to the one whose leader has the highest degree, at the vertex `anchor`.
        anchor = pins[0]
        top = _leader_of(leader, anchor)
        for vertex in pins:
            if vertices[_leader_of(leader, vertex)].degree > vertices[top].degree:
                anchor = vertex
                top = _leader_of(leader, vertex)
        for vertex in pins:
            other = _leader_of(leader, vertex)
            forest.refused[set_] |= other != top and core.weights[set_] < negligible * vertices[other].degree
        if forest.refused[set_]:
            continue
        for vertex in pins:
            other = _leader_of(leader, vertex)
            if other != top:
                leader[other] = top
                trees -= 1
                for near, far in ((vertex, anchor), (anchor, vertex)):
                    scratch.neighbours[near] += 1
                    scratch.far_ends[near] ^= far
                    scratch.links[near] ^= set_
    return trees


@kernel
def _orient(scratch: _Scratch, forest: Forest) -> None:
    """Peel the leaves. A leaf's one remaining edge is its XOR, and leads to its parent."""
    leader = scratch.leader
    unplaced = len(leader)
    for start in range(len(leader)):
        forest.root[start] = _leader_of(leader, np.int32(start))
        vertex = start
        while scratch.neighbours[vertex] == 1 and leader[vertex] != vertex:
            parent = scratch.far_ends[vertex]
            unplaced -= 1
            forest.order[unplaced] = vertex
            forest.parent[vertex] = parent
            forest.link[vertex] = scratch.links[vertex]
            scratch.neighbours[vertex] = 0
            scratch.neighbours[parent] -= 1
            scratch.far_ends[parent] ^= vertex
            scratch.links[parent] ^= scratch.links[vertex]
            vertex = int(parent)
    for vertex in range(len(leader)):
        if leader[vertex] == vertex:
            unplaced -= 1
            forest.order[unplaced] = vertex
            forest.parent[vertex] = -1
            forest.link[vertex] = 0
