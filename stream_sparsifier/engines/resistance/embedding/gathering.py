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


def gather_core(state: State, members: Array, vertex_key: Array, old_vertices: Array) -> Core:
    """The core of the kept sets `members`. Each vertex gets its new row. `old_vertices` are the last core's."""
    pins = int(state.rows["size"][members].sum())
    most_vertices = min(pins, len(state.vertices)) + 1
    ground_edges = most_vertices if state.ridge else 0
    core = Core(
        vertices=np.zeros(most_vertices, CORE_VERTEX),
        starts=np.zeros(len(members) + ground_edges + 1, np.int64),
        pins=np.empty(pins + 2 * ground_edges, np.int32),
        weights=np.empty(len(members) + ground_edges),
        noise=np.empty(pins + 2 * ground_edges, np.uint32),
    )
    if state.ridge:
        core.vertices["vertex"][GROUND] = -1
        core.vertices["old_row"][GROUND] = GROUND if len(old_vertices) and old_vertices["vertex"][GROUND] < 0 else -1
    rows = np.full(len(state.vertices), _UNSEEN, np.int32)
    vertex_count, set_count = _gather(state, members, vertex_key, rows, core)

    vertices = core.vertices[:vertex_count].copy()
    is_real = vertices["vertex"] >= 0
    # A heavy set may just have been dropped under a stale quantum. The rest must not pass for the whole degree.
    least_degrees = _LEAST_DEGREE * state.vertices["degree"][vertices["vertex"][is_real]]
    vertices["whole_degree"][is_real] = np.maximum(vertices["whole_degree"][is_real], least_degrees)
    state.vertices["row"][old_vertices["vertex"][old_vertices["vertex"] >= 0]] = 0
    state.vertices["row"][vertices["vertex"][is_real]] = np.flatnonzero(is_real) + 1
    state.status["work"] += pins
    starts = core.starts[: set_count + 1]
    return Core(vertices, starts, core.pins[: starts[-1]], core.weights[:set_count], core.noise)


@subkernel(forceinline=True)
def _is_worth_sampling(state: State, here: Row) -> bool:
    leniency = _STAYS_IN_CORE if here.row else 1.0
    has_many_sets = here.count > FEWEST_SETS * leniency
    has_light_set = here.lightest * leniency < state.rule[0].largest_quantum * here.degree
    return (has_many_sets and has_light_set) or here.degree * leniency < _HELD_BY_RIDGE * state.status[0].ridge


@kernel
def _gather(state: State, members: Array, vertex_key: Array, rows: Array, core: Core) -> tuple[int, int]:
    """`rows` maps a vertex's slot to its row. Returns the numbers of the core's vertices and sets."""
    status = state.status[0]
    vertex_count = 1 if status.ridge else 0
    set_count = 0
    for number in range(len(members)):
        prefetch_rows(state, members, number)
        set_ = members[number]
        weight = state.samples[set_].kept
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
    for row in range(1, vertex_count if status.ridge else 0):
        start = core.starts[set_count]
        for side in range(2):
            core.pins[start + side] = row if side else GROUND
            core.noise[start + side] = mix(core.vertices[row].key, status.seed + side)
            core.vertices[core.pins[start + side]].whole_degree += status.ridge
        set_count += _close_set(core, set_count, start + 2, status.ridge)
    return vertex_count, set_count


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
