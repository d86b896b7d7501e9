"""Bundles: t spanners in a row, each of what the earlier ones left.

A hyperedge outside the bundle has t short paths between its vertices that share no hyperedge. Its effective resistance
is therefore low, and it is safe to sample (Koutis and Xu's idea for graphs).

The bundles of one bucket form a single *chain* of stages. Each level adds t spanners and then a sampling step. The last
stage is *open*: it holds whatever no other stage does.
"""

import numpy as np

from stream_sparsifier._kernels.arrays import Array, grown
from stream_sparsifier._kernels.compiled import kernel
from stream_sparsifier.engines.spanner.decremental.floor import build_floor, repair_floor
from stream_sparsifier.engines.spanner.decremental.forests import Forests, grow_forests, repair_forests
from stream_sparsifier.engines.spanner.graph.spanner import Hierarchies, Scratch, build_spanner, repair_spanner
from stream_sparsifier.engines.spanner.graph.stars import DELETED, NONE, Hyperedges, Stars, move_all, star_graph

_NOTHING = np.zeros(0, np.int64)


class Chain:
    """One bucket's stages. Build it with `add_bundle` and `add_stage`, call `finish`, and from then on `delete`."""

    def __init__(self, hyperedges: Hyperedges, bundle_size: int, k: int, floor: int = 0, forest_count: int = 0) -> None:
        self.forest_count = forest_count
        self.forests: list[Forests] = []  # One for each level, or none at all.
        self.bundle_size = bundle_size
        self.floor = floor
        self.stars = star_graph(hyperedges)
        self.hierarchies = Hierarchies(k, np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.int32))
        self._scratch = Scratch.for_vertices(len(hyperedges.vertex_key))
        self._moved = np.empty(len(hyperedges.key), np.int64)

    @property
    def open_stage(self) -> int:
        """The number of the last stage."""
        return len(self.stars.row) - 2

    @property
    def stages(self) -> Array:
        """One a hyperedge. Until `finish`, those in the open stage have a larger number."""
        return self.stars.hyperedges["stage"]

    def open_vertices(self) -> Array:
        """The vertices with an edge in the open stage."""
        start, stop = self.stars.row[-2:]
        return np.flatnonzero(self.stars.end[start:stop] > self.stars.first[: stop - start])

    def add_bundle(self, former_stages: Array | None = None, former_owners: Array | None = None) -> bool:
        """Add t spanners, or fewer if nothing is left. Returns whether something is.

        With `former_stages`, each spanner starts from the hyperedges that it held before a restart, and with
        `former_owners` so does each forest.
        """
        first_stage = self.open_stage
        last_stage = self.open_stage + self.bundle_size - 1
        for stage in range(first_stage, last_stage + 1):
            self.add_stage(_NOTHING if former_stages is None else np.flatnonzero(former_stages == stage))
            k, rank, label, parent = self.hierarchies
            cells = int(self.stars.row[stage + 1])
            self.hierarchies = Hierarchies(k, grown(rank, cells), grown(label, k * cells), grown(parent, k * cells))
            build_spanner(self.stars, self.hierarchies, self._scratch, stage)
            if self.floor and stage == last_stage:
                build_floor(self.stars, first_stage, last_stage, self.floor)
            if self.forest_count and stage == last_stage and len(self.open_vertices()):
                self.forests.append(grow_forests(self.stars, stage, self.forest_count, former_owners))
            if not len(left := self.open_vertices()):
                return False
            self.stars.row[-1] = self.stars.row[-2] + left[-1] + 1
        return True

    def add_stage(self, hyperedges: Array) -> None:
        """Close the open stage with just these hyperedges, and open the next with the rest."""
        stage = self.open_stage
        start, stop = self.stars.row[-2:]
        row = np.append(self.stars.row, 2 * stop - start)
        end = grown(self.stars.end, row[-1])
        end[stop : row[-1]] = end[start:stop]
        self.stars = self.stars._replace(row=row, end=end, departed=np.full(stage + 2, NONE, np.int32))
        move_all(self.stars, hyperedges, stage)

    def finish(self, open_stage: int) -> None:
        """Drop the stages from this one on, leaving their hyperedges in it, and get ready for deletions."""
        row = self.stars.row[: open_stage + 2]
        departed = np.full(open_stage + 1, NONE, np.int32)
        self.stars = self.stars._replace(row=row, end=self.stars.end[: row[-1]].copy(), departed=departed)
        k, rank, label, parent = self.hierarchies
        cells = row[-2]
        self.hierarchies = Hierarchies(k, rank[:cells].copy(), label[: k * cells].copy(), parent[: k * cells].copy())
        self.forests = [forests for forests in self.forests if forests.stage < open_stage]
        np.minimum(self.stages, open_stage, out=self.stages)

    def delete(self, hyperedges: Array) -> Array:
        """Returns the hyperedges that changed stage or forest: these, and those that were taken to replace them."""
        move_all(self.stars, hyperedges, DELETED)
        changed = []
        # Only the spanner that held a hyperedge misses it. What that one takes instead is a deletion to a later stage,
        # so one pass in order repairs them all.
        for level, first_stage in enumerate(range(0, self.open_stage, self.bundle_size + 1)):
            _repair_bundle(self.stars, self.hierarchies, self._scratch, first_stage, self.bundle_size, self.floor)
            if self.forests:
                count = repair_forests(self.stars, self.forests[level], self._moved, np.empty(2, np.int64))
                changed.append(self._moved[:count].copy())
        count = _list_departed(self.stars, self._moved)
        return np.concatenate([self._moved[:count], *changed])


@kernel
def _repair_bundle(
    stars: Stars, hierarchies: Hierarchies, scratch: Scratch, first_stage: int, bundle_size: int, floor: int
) -> None:
    for stage in range(first_stage, first_stage + bundle_size):
        if stars.departed[stage] != NONE:
            repair_spanner(stars, hierarchies, scratch, stage)
    if floor:
        repair_floor(stars, scratch, first_stage, first_stage + bundle_size - 1, floor)


@kernel
def _list_departed(stars: Stars, moved: Array) -> int:
    """Empty every stage's list of departures into `moved`, and return their number."""
    count = 0
    for stage in range(len(stars.departed)):
        hyperedge = stars.departed[stage]
        stars.departed[stage] = NONE
        while hyperedge != NONE:
            moved[count] = hyperedge
            count += 1
            hyperedge = stars.hyperedges[hyperedge].next
    return count
