"""The part of the sparsifier that a refresh works on.

A fringe vertex has so few sets that all of them are kept anyway. Leaving it out can only raise resistances.
"""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel
from stream_sparsifier._kernels.hashing import mix
from stream_sparsifier.engines.resistance.fetching import fetch_rows
from stream_sparsifier.engines.resistance.rule import Rule
from stream_sparsifier.engines.resistance.scales import narrowness, scales_below
from stream_sparsifier.engines.resistance.state import State, pins_of

_STAYS_IN_CORE = 0.75
_UNSEEN, _FRINGE = -1, -2
CORE_VERTEX = np.dtype(
    [
        ("vertex", np.int32),
        ("old_row", np.int32),  # in the last embedding, or -1
        ("key", np.uint64),
        ("degree", np.float64),  # in the core's sets
        ("whole_degree", np.float64),  # in the sparsifier
        ("scales", np.int64),  # at how many its profile now holds a broad degree
    ]
)


class Core(NamedTuple):
    """The kept sets, cut down to their core vertices, which are numbered from 0."""

    vertices: Array  # CORE_VERTEX
    starts: Array
    pins: Array
    weights: Array
    noise: Array  # uint32, one a pin: random signs that last as long as the set does


def gather_core(state: State, rule: Rule, vertex_key: Array, old_vertices: Array) -> Core:
    """Also gives each core vertex its new row. `old_vertices` are those of the last core."""
    members = np.sort(state.members[: state.count("members")])  # Memory is then read in order.
    pins = int(state.rows["size"][members].sum())
    core = Core(
        np.zeros(min(pins, len(state.nodes)), CORE_VERTEX),
        np.zeros(len(members) + 1, np.int64),
        np.empty(pins, np.int32),
        np.empty(len(members)),
        np.empty(pins, np.uint32),
    )
    rows = np.full(len(state.nodes), _UNSEEN, np.int32)
    vertices, sets = _gather(state, members, rule.fringe, vertex_key, rows, core)
    found = core.vertices[:vertices].copy()
    state.nodes["row"][old_vertices["vertex"]] = 0
    state.nodes["row"][found["vertex"]] = np.arange(1, vertices + 1)
    state.tally["work"] += pins
    return Core(found, core.starts[: sets + 1], core.pins[: core.starts[sets]], core.weights[:sets], core.noise)


@kernel
def _gather(state: State, members: Array, fringe: float, key: Array, rows: Array, core: Core) -> tuple[int, int]:
    """A vertex is in the fringe if its degree is at most `fringe` times its lightest set."""
    vertices = sets = filled = 0
    for number in range(len(members)):
        fetch_rows(state, members, number)
        set_, first = members[number], filled
        weight, name = state.samples[set_].kept, mix(state.tally[0].seed + 2, state.rows[set_].arrival)
        size = state.rows[set_].size
        for vertex in pins_of(state, set_):
            if rows[vertex] == _UNSEEN:
                node, rows[vertex] = state.nodes[vertex], _FRINGE
                if node.degree > fringe * node.lightest * (_STAYS_IN_CORE if node.row else 1.0):
                    new = core.vertices[vertices]
                    new.vertex, new.old_row, new.key = vertex, node.row - 1, key[vertex]
                    rows[vertex], vertices = vertices, vertices + 1
            if rows[vertex] != _FRINGE:
                here = core.vertices[rows[vertex]]
                here.whole_degree += weight
                for scale in range(scales_below(size)):
                    state.profiles[vertex, scale].broad_degree += weight * (1 - narrowness(size, scale))
                    here.scales = max(here.scales, scale + 1)
                core.pins[filled], core.noise[filled] = rows[vertex], mix(name ^ here.key, 0)
                filled += 1
        if filled - first < 2:
            filled = first
            continue
        for row in core.pins[first:filled]:
            core.vertices[row].degree += weight
        core.weights[sets], core.starts[sets + 1] = weight, filled
        sets += 1
    return vertices, sets
