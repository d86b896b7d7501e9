"""Choosing the core's vertices, and copying their kept sets.

A vertex with few sets has nothing to gain from sampling, and is left out. That can only raise resistances.
With a ridge, a vertex whose degree is small beside it can hardly move, and is merged into the ground.
"""

import numpy as np

from stream_sparsifier._kernels.arrays import Array, Row
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.hashing import mix
from stream_sparsifier.engines.resistance.embedding.core import CORE_VERTEX, GROUND, Core
from stream_sparsifier.engines.resistance.prefetching import prefetch_rows
from stream_sparsifier.engines.resistance.state import State, epoch_tag, pins_of
from stream_sparsifier.engines.resistance.tuning import FEWEST_SETS

_STAYS_IN_CORE = 0.75
"""A vertex leaves the core only at this share of what it took to enter, so that it does not come and go."""
_GROUNDED = 0.25
"""Up to this times the ridge, a degree puts its vertex in the ground."""
_HELD_BY_RIDGE = 8.0
"""Up to this times the ridge, even a vertex with few sets may lose some."""
_LEAST_DEGREE = 0.8
"""The share of its true degree that a vertex is taken to have, whatever the sample shows."""
_UNSEEN = -1
_LEFT_OUT = -2
_COUNTS = np.dtype([("vertices", np.int64), ("sets", np.int64)])


class CoreGatherer:
    """Takes the kept sets in one piece or several. Their vertices must all be live in the state that it starts from.

    Parameters:
        most_sets: a bound on the number of sets that will be added.
        old_vertices: the last core's.
    """

    def __init__(self, state: State, most_sets: int, old_vertices: Array) -> None:
        self._old_vertices = old_vertices
        self._rows = np.full(len(state.vertices), _UNSEEN, np.int32)
        self._counts = np.zeros(1, _COUNTS)
        most_vertices = len(state.vertices) + 1
        self._ground_edges = most_vertices if state.ridge else 0
        most_pins = state.count("pins") + 2 * self._ground_edges  # What stays unwritten takes no memory.
        self._core = Core(
            vertices=np.zeros(most_vertices, CORE_VERTEX),
            starts=np.zeros(most_sets + self._ground_edges + 1, np.int64),
            pins=np.empty(most_pins, np.int32),
            weights=np.empty(most_sets + self._ground_edges),
            noise=np.empty(most_pins, np.uint32),
        )
        if state.ridge:
            had_ground = len(old_vertices) and old_vertices["vertex"][GROUND] < 0
            self._core.vertices["vertex"][GROUND] = -1
            self._core.vertices["old_row"][GROUND] = GROUND if had_ground else -1
            self._counts["vertices"] = 1

    def add(self, state: State, sets: Array, weights: Array, vertex_key: Array) -> int:
        """Add sets at these weights. Returns the number of their pins."""
        return _gather(state, sets, weights, vertex_key, self._rows, self._core, self._counts)

    def close(self, state: State) -> Core:
        """The core. Each vertex of `state` gets its new row."""
        core = self._core
        _add_ground_edges(state.status, core, self._counts)
        vertex_count, set_count = self._counts.item()
        vertices = core.vertices[:vertex_count].copy()
        is_real = vertices["vertex"] >= 0
        # A heavy set may just have been dropped under a stale quantum. The rest must not pass for the whole degree.
        least_degrees = _LEAST_DEGREE * state.vertices["degree"][vertices["vertex"][is_real]]
        vertices["whole_degree"][is_real] = np.maximum(vertices["whole_degree"][is_real], least_degrees)
        old_slots = self._old_vertices["vertex"]
        state.vertices["row"][old_slots[old_slots >= 0]] = 0
        state.vertices["row"][vertices["vertex"][is_real]] = np.flatnonzero(is_real) + 1
        starts = core.starts[: set_count + 1]
        return Core(vertices, starts, core.pins[: starts[-1]], core.weights[:set_count], core.noise)


@subkernel(forceinline=True)
def _is_worth_sampling(state: State, here: Row) -> bool:
    leniency = _STAYS_IN_CORE if here.row else 1.0
    has_many_sets = here.count > FEWEST_SETS * leniency
    has_light_set = here.lightest * leniency < state.rule[0].largest_quantum * here.degree
    return (has_many_sets and has_light_set) or here.degree * leniency < _HELD_BY_RIDGE * state.status[0].ridge


@kernel
def _gather(
    state: State, sets: Array, weights: Array, vertex_key: Array, rows: Array, core: Core, counts: Array
) -> int:
    """`rows` maps a vertex's slot to its row, and `counts` says how much of the core is filled."""
    status = state.status[0]
    vertex_count = counts[0].vertices
    set_count = counts[0].sets
    pins = 0
    for number in range(len(sets)):
        prefetch_rows(state, sets, number)
        set_ = sets[number]
        weight = weights[number]
        pins += state.rows[set_].size
        state.samples[set_].embedded_at = epoch_tag(status.epoch)
        set_key = mix(status.seed + 2, state.rows[set_].arrival)
        end = core.starts[set_count]
        has_ground = False
        for vertex in pins_of(state, set_):
            if rows[vertex] == _UNSEEN:
                here = state.vertices[vertex]
                rows[vertex] = _LEFT_OUT
                if here.degree <= _GROUNDED * status.ridge * (_STAYS_IN_CORE if here.row else 1.0):
                    rows[vertex] = GROUND
                elif _is_worth_sampling(state, here):
                    new = core.vertices[vertex_count]
                    new.vertex = vertex
                    new.old_row = here.row - 1
                    new.key = vertex_key[vertex]
                    rows[vertex] = vertex_count
                    vertex_count += 1
            row = rows[vertex]
            if row == _LEFT_OUT or (row == GROUND and has_ground):
                continue
            has_ground |= row == GROUND
            core.vertices[row].whole_degree += weight
            core.pins[end] = row
            core.noise[end] = mix(set_key ^ core.vertices[row].key, 0)
            end += 1
        set_count += _close_set(core, set_count, end, weight)
    counts[0].vertices = vertex_count
    counts[0].sets = set_count
    status.work += pins
    return pins


@kernel
def _add_ground_edges(statuses: Array, core: Core, counts: Array) -> None:
    status = statuses[0]
    for row in range(1, counts[0].vertices if status.ridge else 0):
        start = core.starts[counts[0].sets]
        for side in range(2):
            core.pins[start + side] = row if side else GROUND
            core.noise[start + side] = mix(core.vertices[row].key, status.seed + side)
            core.vertices[core.pins[start + side]].whole_degree += status.ridge
        counts[0].sets += _close_set(core, counts[0].sets, start + 2, status.ridge)


@subkernel(forceinline=True)
def _close_set(core: Core, number: int, end: int, weight: float) -> bool:
    """End the core's next set at pin `end`. False, and no set, if it has fewer than two vertices."""
    if end - core.starts[number] < 2:
        return False
    for row in core.pins[core.starts[number] : end]:
        core.vertices[row].degree += weight
    core.weights[number] = weight
    core.starts[number + 1] = end
    return True
