"""Embedding the sparsifier again, and finding the vertices that have moved."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, Row
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier.engines.resistance.core import CORE_VERTEX, Core, gather_core
from stream_sparsifier.engines.resistance.elimination import embed_by_elimination
from stream_sparsifier.engines.resistance.embedding import SITE, Embedding
from stream_sparsifier.engines.resistance.forest import NEGLIGIBLE, Forest, spanning_forest, sum_to_roots
from stream_sparsifier.engines.resistance.gradients import solve
from stream_sparsifier.engines.resistance.lanes import point, put, total, zero_points
from stream_sparsifier.engines.resistance.laplacian import Laplacian, build_laplacian, multiply
from stream_sparsifier.engines.resistance.rule import Rule
from stream_sparsifier.engines.resistance.state import FELL, ROSE, State, support

_SMOOTHING = (1.0, 0.65)
"""The lengths of the Jacobi steps. The second is short so that groups of a few vertices still show."""
_LONGEST_BACK_OFF = 32
_MOVED = 0.5
"""A vertex has moved when its shift, as a smooth term, is this share of its own part of a local term."""
_REACH_SLACK = 2.0


class _Memory(NamedTuple):
    """Of each row of the embedding."""

    vertices: Array
    solution: Array  # before smoothing: the next solve starts here
    anchors: Array  # its point when its sets were last all rounded


class Embedder:
    def __init__(self, rule: Rule) -> None:
        self.embedding = Embedding.empty()
        self.refreshes = self.unsure = 0
        self._rule = rule
        self._memory = _Memory(np.zeros(0, CORE_VERTEX), zero_points(0), zero_points(0))
        self._labels = self._back_off = self._skips = 0

    def refresh(self, state: State, vertex_key: Array) -> Array:
        """Returns the vertices whose sets must be rounded again."""
        old, old_memory = self.embedding, self._memory
        core = gather_core(state, self._rule, vertex_key, old_memory.vertices)
        forest = spanning_forest(core, NEGLIGIBLE)
        laplacian, count = build_laplacian(core, forest.refused), len(core.vertices)
        sites = self._sites(core, forest, laplacian)
        memory = self._memory = _Memory(core.vertices, zero_points(count), zero_points(count))
        _carry_over(old.sites, old_memory, sites, memory)
        work = self._solve(core, forest, laplacian, core.vertices["key"] + np.uint64(state.count("seed")))
        _centre(forest, sites, memory.solution, zero_points(count), np.zeros(count))
        self.embedding = Embedding(sites, _smoothed(core, laplacian, memory.solution))
        state.tally["work"] += work + (len(_SMOOTHING) + 2) * len(laplacian.pins)
        state.tally["epoch"] = (state.count("epoch") + 1) % 2**31
        self.refreshes += 1
        moved = np.empty(count + len(old_memory.vertices), np.int32)
        return moved[: _list_moved(state, self._rule, old.sites, old_memory.vertices, self.embedding, memory, moved)]

    def _solve(self, core: Core, forest: Forest, laplacian: Laplacian, keys: Array) -> int:
        work = 0
        if self._skips:
            self._skips -= 1
        else:
            certified, multiplications = solve(core, forest, laplacian, self._memory.solution)
            work = multiplications * len(laplacian.pins)
            self._skips = self._back_off = 0 if certified else min(2 * self._back_off + 2, _LONGEST_BACK_OFF)
            if certified:
                return work
        self.unsure += 1
        return work + embed_by_elimination(laplacian, keys, self._memory.solution)

    def _sites(self, core: Core, clusters: Forest, laplacian: Laplacian) -> Array:
        sites = np.zeros(len(core.vertices), SITE)
        sites["scale"] = laplacian.diagonal**-0.5
        sites["cluster"] = sites["component"] = self._cluster_labels(core, clusters)[clusters.root]
        if clusters.refused.any():
            components, reach = spanning_forest(core, 0.0), np.empty(len(sites))
            sum_to_roots(components, core.weights, reach)
            sites["component"] = sites["cluster"][components.root]
            split = np.isin(components.root, components.root[sites["cluster"] != sites["component"]])
            sites["reach"][split] = _REACH_SLACK * reach[split]
        return sites

    def _cluster_labels(self, core: Core, clusters: Forest) -> Array:
        """At each root: its old label, unless a larger cluster has that. A vertex whose label changes is scanned."""
        roots = np.flatnonzero(clusters.parent < 0)
        roots = roots[np.argsort(-np.bincount(clusters.root)[roots], kind="stable")]
        inherited = np.append(self.embedding.sites["cluster"], -1)[core.vertices["old_row"][roots]]
        labels = np.zeros(len(core.vertices), np.int64)
        labels[roots] = self._labels + np.arange(len(roots))
        self._labels += len(roots)
        old_labels, heirs = np.unique(inherited, return_index=True)
        labels[roots[heirs[old_labels >= 0]]] = old_labels[old_labels >= 0]
        return labels


def _smoothed(core: Core, laplacian: Laplacian, solution: Array) -> Array:
    """Jacobi steps take away what degrees already tell. A vertex's fringe holds it back, as it would follow it."""
    points, product = zero_points(len(solution)), zero_points(len(solution))
    points[:] = solution
    step = (core.vertices["degree"] / core.vertices["whole_degree"]).astype(np.float32)[:, None]
    for length in _SMOOTHING:
        multiply(laplacian, points, product, False)
        product *= length * step
        points -= product
    return points


@kernel
def _carry_over(old_sites: Array, old: _Memory, sites: Array, new: _Memory) -> None:
    for row in range(len(sites)):
        old_row = new.vertices[row].old_row
        if old_row >= 0:
            ratio = min(old_sites[old_row].scale / sites[row].scale, 1e6)
            put(new.anchors, row, point(old.anchors, old_row) * ratio)
            if ratio < 4 and old_sites[old_row].cluster == sites[row].cluster:
                put(new.solution, row, point(old.solution, old_row) * ratio)


@kernel
def _centre(forest: Forest, sites: Array, points: Array, sums: Array, masses: Array) -> None:
    """Move each cluster's mean, weighted by degree, to the origin."""
    for row in range(len(sites)):
        root = forest.root[row]
        share = sites[root].scale / sites[row].scale
        put(sums, root, point(sums, root) + point(points, row) * share)
        masses[root] += share * share
    for row in range(len(sites)):
        root = forest.root[row]
        put(points, row, point(points, row) - point(sums, root) * (sites[root].scale / sites[row].scale / masses[root]))


@kernel
def _list_moved(
    state: State, rule: Rule, old_sites: Array, old_vertices: Array, embedding: Embedding, memory: _Memory, moved: Array
) -> int:
    count = 0
    for old in old_vertices:
        node = state.nodes[old.vertex]
        if node.row == 0 and node.count:
            moved[count], count = old.vertex, count + 1
    for row in range(len(memory.vertices)):
        vertex, old_row, site = memory.vertices[row].vertex, memory.vertices[row].old_row, embedding.sites[row]
        node, shift = state.nodes[vertex], point(embedding.points, row) - point(memory.anchors, row)
        node.surviving = node.refreshed = node.degree
        now = support(node, node.degree)
        node.crest = max(node.crest, now)
        stays = old_row >= 0 and FELL * node.crest <= now <= ROSE * node.scanned
        stays = stays and _breadths_hold(state, memory.vertices[row])
        stays = stays and rule.smooth * total(shift * shift) * site.scale**2 * node.degree <= _MOVED * rule.local[2]
        if stays:
            was = old_sites[old_row]
            stays = was.cluster == site.cluster and was.component == site.component
            stays = stays and site.reach / _REACH_SLACK <= was.reach <= site.reach * _REACH_SLACK
        if stays:
            site.reach = old_sites[old_row].reach
        else:
            put(memory.anchors, row, point(embedding.points, row))
            moved[count], count = vertex, count + 1
        _close_profile(state, memory.vertices[row], not stays)
    return count


@subkernel(forceinline=True)
def _breadth(state: State, found: Row, scale: int) -> float:
    return found.whole_degree / (found.whole_degree - state.profiles[found.vertex, scale].broad_degree)


@subkernel(forceinline=True)
def _breadths_hold(state: State, found: Row) -> bool:
    known, hold = state.nodes[found.vertex].scales, True
    for scale in range(max(known, found.scales)):
        before = state.profiles[found.vertex, scale].breadth if scale < known else 1.0
        hold &= before / ROSE <= _breadth(state, found, scale) <= before * ROSE
    return hold


@subkernel(forceinline=True)
def _close_profile(state: State, found: Row, take_breadths: bool) -> None:
    for scale in range(found.scales):
        if take_breadths:
            state.profiles[found.vertex, scale].breadth = _breadth(state, found, scale)
        state.profiles[found.vertex, scale].broad_degree = 0.0
    if take_breadths:
        state.nodes[found.vertex].scales = found.scales
