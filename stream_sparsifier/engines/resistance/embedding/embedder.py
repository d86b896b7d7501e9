"""A refresh: embedding the sparsifier again, and finding the vertices that have moved.

The points solve the Laplacian system for random projections of the incidence matrix, so their squared distances are
effective resistances (Spielman and Srivastava, 2008). Smoothing then removes the part that degrees already tell.
"""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel
from stream_sparsifier._kernels.simd import load32, store, total
from stream_sparsifier.engines.resistance.embedding.conjugate_gradients import solve
from stream_sparsifier.engines.resistance.embedding.core import CORE_VERTEX, Core, zero_points
from stream_sparsifier.engines.resistance.embedding.elimination import embed_by_elimination
from stream_sparsifier.engines.resistance.embedding.forest import NEGLIGIBLE, Forest, spanning_forest, sum_to_roots
from stream_sparsifier.engines.resistance.embedding.gram import largest_spike, zero_gram
from stream_sparsifier.engines.resistance.embedding.laplacian import Laplacian, build_laplacian, multiply
from stream_sparsifier.engines.resistance.embedding.losses import add_losses, distrust_depleted
from stream_sparsifier.engines.resistance.embedding.points import SITE, SMOOTHING_STEPS, Embedding
from stream_sparsifier.engines.resistance.embedding.twins import pairing_of
from stream_sparsifier.engines.resistance.state import State
from stream_sparsifier.engines.resistance.steps import ROW_COST, Steps
from stream_sparsifier.engines.resistance.tuning import (
    EARLY_START,
    MOVED,
    MOVED_PAIRING,
    MOVED_REACH,
    REFRESH_DEGREE_LOSS,
    REFRESH_ENERGY_LOSS,
)

_LONGEST_BACK_OFF = 32
"""After conjugate gradients have failed, at most so many refreshes go straight to elimination."""


class _Memory(NamedTuple):
    """What the next refresh needs of each row of the embedding."""

    vertices: Array  # CORE_VERTEX
    solution: Array  # Its point before smoothing. The next solve starts there.
    anchors: Array  # Its point when it last counted as moved.


class Embedder:
    """Holds the embedding. A refresh replaces its arrays and never writes to them, so a shallow copy is a spare one."""

    def __init__(self) -> None:
        self.embedding = Embedding.empty()
        self.refreshes = 0
        self.eliminations = 0
        """The refreshes in which conjugate gradients could not be certified."""
        self._memory = _Memory(np.zeros(0, CORE_VERTEX), zero_points(0), zero_points(0))
        self._earlier = self.embedding.sites, self._memory.vertices
        self._lost_energy = zero_gram()
        self._scratch = zero_points(1)
        self._labels = 0
        self._back_off = 0
        self._skips = 0

    @property
    def vertices(self) -> Array:
        """The slot of the vertex at each row; -1 for the ground."""
        return self._memory.vertices["vertex"]

    @property
    def real_vertices(self) -> Array:
        """The same without the ground."""
        return self.vertices[self.vertices >= 0]

    @property
    def core_vertices(self) -> Array:
        """CORE_VERTEX, one for each row."""
        return self._memory.vertices

    def count_losses(self, state: State, changed: Array) -> bool:
        """Note what a commit has deleted. True if it has deleted anything that was embedded."""
        if not len(self.embedding.sites):
            return False
        return add_losses(state, self.embedding, changed, self._lost_energy, self._scratch)

    def distrust_depleted(self, state: State, most_pins: float) -> None:
        """Count the sets of the depleted vertices as lost too, unless sampled ones have more than so many pins."""
        distrust_depleted(state, self.embedding, self._lost_energy, self._scratch, float(most_pins))

    def lost_share(self, state: State) -> float:
        """The share of its energy that some smooth vector may have lost since the refresh. A small one is rough."""
        lost_leverage = state.status["lost_leverage"].item()
        return lost_leverage + largest_spike(self._lost_energy, EARLY_START * REFRESH_ENERGY_LOSS - lost_leverage)

    def embed(self, core: Core, seed: int) -> Steps[int]:
        """Replace the embedding by one of this core. Returns the work. `moved_vertices` must be called next."""
        old_sites = self.embedding.sites
        old_memory = self._memory
        count = len(core.vertices)
        forest = yield from spanning_forest(core, NEGLIGIBLE)
        laplacian = yield from build_laplacian(core, forest.refused)
        sites = yield from self._sites(core, forest, laplacian)
        memory = self._memory = _Memory(core.vertices, zero_points(count), zero_points(count))
        _carry_over(old_sites, old_memory, sites, memory)
        yield 4 * ROW_COST * count
        work = yield from self._solve(core, forest, laplacian, core.vertices["key"] + np.uint64(seed))
        _centre(forest, sites, memory.solution, zero_points(count), np.zeros(count))
        yield 2 * ROW_COST * count
        points = yield from _smoothed(core, laplacian, memory.solution)
        sites["offset"] = np.einsum("pd,pd->p", points, points) * sites["scale"] ** 2
        sites["pairing"] = yield from pairing_of(core, laplacian, points)

        self._earlier = old_sites, old_memory.vertices
        self.embedding = Embedding(sites, points)
        self.refreshes += 1
        self._lost_energy = zero_gram()
        return work + (len(SMOOTHING_STEPS) + 3) * len(laplacian.pins)

    def moved_vertices(self, state: State) -> Array:
        """The vertices that have moved, or have entered or left the core. Losses are counted afresh from here."""
        old_sites, old_vertices = self._earlier
        state.status["lost_leverage"] = 0
        moved = np.empty(len(self.embedding.sites) + len(old_vertices), np.int32)
        return moved[: _list_moved(state, old_sites, old_vertices, self.embedding, self._memory, moved)]

    def _solve(self, core: Core, forest: Forest, laplacian: Laplacian, keys: Array) -> Steps[int]:
        work = 0
        if self._skips:
            self._skips -= 1
        else:
            certified, multiplications = yield from solve(core, forest, laplacian, self._memory.solution)
            work = multiplications * len(laplacian.pins)
            self._skips = self._back_off = 0 if certified else min(2 * self._back_off + 2, _LONGEST_BACK_OFF)
            if certified:
                return work
        self.eliminations += 1
        return work + (yield from embed_by_elimination(laplacian, keys, self._memory.solution))

    def _sites(self, core: Core, clusters: Forest, laplacian: Laplacian) -> Steps[Array]:
        sites = np.zeros(len(core.vertices), SITE)
        sites["scale"] = laplacian.diagonal**-0.5
        sites["cluster"] = sites["component"] = self._cluster_labels(core, clusters)[clusters.root]
        if clusters.refused.any():
            components = yield from spanning_forest(core, 0.0)
            reach = np.empty(len(sites))
            sum_to_roots(components, core.weights, reach)
            sites["component"] = sites["cluster"][components.root]
            split = np.isin(components.root, components.root[sites["cluster"] != sites["component"]])
            sites["reach"][split] = MOVED_REACH * reach[split]
        return sites

    def _cluster_labels(self, core: Core, clusters: Forest) -> Array:
        """At each root: its old label, unless a larger cluster has that. A new label counts as a move."""
        roots = np.flatnonzero(clusters.parent < 0)
        roots = roots[np.argsort(-np.bincount(clusters.root)[roots], kind="stable")]
        inherited = np.append(self.embedding.sites["cluster"], -1)[core.vertices["old_row"][roots]]
        labels = np.zeros(len(core.vertices), np.int64)
        labels[roots] = self._labels + np.arange(len(roots))
        self._labels += len(roots)
        old_labels, heirs = np.unique(inherited, return_index=True)
        labels[roots[heirs[old_labels >= 0]]] = old_labels[old_labels >= 0]
        return labels


def _smoothed(core: Core, laplacian: Laplacian, solution: Array) -> Steps[Array]:
    """Jacobi steps take away what degrees already tell. Sets that are not in the core shorten a vertex's step."""
    points = zero_points(len(solution))
    product = zero_points(len(solution))
    points[:] = solution
    whole_degrees = core.vertices["whole_degree"]
    step = (core.vertices["degree"] / np.where(whole_degrees, whole_degrees, 1)).astype(np.float32)[:, None]
    for length in SMOOTHING_STEPS:
        yield from multiply(laplacian, points, product, less_noise=False)
        product *= length * step
        points -= product
        yield 2 * ROW_COST * len(points)
    return points


@kernel
def _carry_over(old_sites: Array, old: _Memory, sites: Array, new: _Memory) -> None:
    for row in range(len(sites)):
        old_row = new.vertices[row].old_row
        if old_row >= 0:
            ratio = min(old_sites[old_row].scale / sites[row].scale, 1e6)
            store(new.anchors, row, load32(old.anchors, old_row) * ratio)
            if ratio < 4 and old_sites[old_row].cluster == sites[row].cluster:
                store(new.solution, row, load32(old.solution, old_row) * ratio)


@kernel
def _centre(forest: Forest, sites: Array, points: Array, sums: Array, masses: Array) -> None:
    """Move each cluster's mean, weighted by degree, to the origin."""
    for row in range(len(sites)):
        root = forest.root[row]
        share = sites[root].scale / sites[row].scale
        store(sums, root, load32(sums, root) + load32(points, row) * share)
        masses[root] += share * share
    for row in range(len(sites)):
        root = forest.root[row]
        store(
            points,
            row,
            load32(points, row) - load32(sums, root) * (sites[root].scale / sites[row].scale / masses[root]),
        )


@kernel
def _list_moved(
    state: State, old_sites: Array, old_vertices: Array, embedding: Embedding, memory: _Memory, moved: Array
) -> int:
    """It also gives each vertex its new allowance for losses."""
    count = 0
    for old in old_vertices:
        if old.vertex >= 0 and state.vertices[old.vertex].count and not state.vertices[old.vertex].row:
            state.vertices[old.vertex].loss_allowed = np.inf
            state.vertices[old.vertex].untrusted = 0.0
            state.vertices[old.vertex].is_distrusted = False
            moved[count] = old.vertex
            count += 1
    for row in range(len(memory.vertices)):
        vertex = memory.vertices[row].vertex
        old_row = memory.vertices[row].old_row
        if vertex < 0:
            continue
        site = embedding.sites[row]
        degree = state.vertices[vertex].degree + state.status[0].ridge
        state.vertices[vertex].loss_allowed = REFRESH_DEGREE_LOSS * degree
        state.vertices[vertex].untrusted = 0.0
        has_point = old_row >= 0 and not state.vertices[vertex].is_distrusted
        state.vertices[vertex].is_distrusted = False
        shift = load32(embedding.points, row) - load32(memory.anchors, row)
        if has_point and total(shift * shift) * site.scale**2 * degree <= MOVED:
            was = old_sites[old_row]
            has_same_place = was.cluster == site.cluster and was.component == site.component
            has_new_twin = site.pairing > state.vertices[vertex].pairing + MOVED_PAIRING
            if (
                has_same_place
                and not has_new_twin
                and site.reach / MOVED_REACH <= was.reach <= site.reach * MOVED_REACH
            ):
                site.reach = was.reach
                continue
        store(memory.anchors, row, load32(embedding.points, row))
        moved[count] = vertex
        count += 1
    return count
