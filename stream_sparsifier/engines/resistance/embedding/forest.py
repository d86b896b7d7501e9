"""Heaviest spanning forests of the core: its components, its clusters, and bounds on resistance.

A cluster is a part that float32 can embed. A set joins two clusters only if it is not negligible beside both.
"""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier.engines.resistance.embedding.core import Core

NEGLIGIBLE = 1e-6


class Forest(NamedTuple):
    order: Array  # Every vertex, after its parent.
    parent: Array  # -1 at a root
    link: Array  # the set that joins a vertex to its parent
    root: Array  # the vertex of the highest degree in its tree
    refused: Array  # bool, one a set: it would have joined two clusters


class _Scratch(NamedTuple):
    leader: Array
    neighbours: Array  # Of the forest's edges at a vertex: their number, and the XOR of their far ends and sets.
    far_ends: Array
    links: Array


def spanning_forest(core: Core, negligible: float) -> Forest:
    """Kruskal's algorithm, over weights rounded to powers of two."""
    count = len(core.vertices)
    exponents = (2047 - (core.weights.view(np.int64) >> 52)).astype(np.uint16)
    forest = Forest(*(np.empty(count, np.int32) for _ in range(4)), np.zeros(len(core.weights), np.bool_))  # type: ignore[call-arg]
    scratch = _Scratch(np.arange(count, dtype=np.int32), *np.zeros((3, count), np.int32))
    _grow(core, np.argsort(exponents, kind="stable"), negligible, scratch, forest)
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
def _grow(core: Core, heaviest_first: Array, negligible: float, scratch: _Scratch, forest: Forest) -> None:
    leader, vertices, trees = scratch.leader, core.vertices, len(core.vertices)
    for set_ in heaviest_first:
        if trees == 1:
            break
        pins = core.pins[core.starts[set_] : core.starts[set_ + 1]]
        anchor, top = pins[0], _leader_of(leader, pins[0])
        for vertex in pins:
            if vertices[_leader_of(leader, vertex)].degree > vertices[top].degree:
                anchor, top = vertex, _leader_of(leader, vertex)
        for vertex in pins:
            other = _leader_of(leader, vertex)
            forest.refused[set_] |= other != top and core.weights[set_] < negligible * vertices[other].degree
        if forest.refused[set_]:
            continue
        for vertex in pins:
            other = _leader_of(leader, vertex)
            if other != top:
                leader[other], trees = top, trees - 1
                for near, far in ((vertex, anchor), (anchor, vertex)):
                    scratch.neighbours[near] += 1
                    scratch.far_ends[near] ^= far
                    scratch.links[near] ^= set_
    # Peel the leaves: a leaf's one remaining edge is its XOR, and leads to its parent.
    left = len(vertices)
    for start in range(len(vertices)):
        forest.root[start], vertex = _leader_of(leader, np.int32(start)), start
        while scratch.neighbours[vertex] == 1 and leader[vertex] != vertex:
            parent, left = scratch.far_ends[vertex], left - 1
            forest.order[left], forest.parent[vertex], forest.link[vertex] = vertex, parent, scratch.links[vertex]
            scratch.neighbours[vertex] = 0
            scratch.neighbours[parent] -= 1
            scratch.far_ends[parent] ^= vertex
            scratch.links[parent] ^= scratch.links[vertex]
            vertex = np.int64(parent)
    for vertex in range(len(vertices)):
        if leader[vertex] == vertex:
            left -= 1
            forest.order[left], forest.parent[vertex], forest.link[vertex] = vertex, -1, 0
