"""How far deletions have outdated the embedding. Insertions need no count: they only lower resistances."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.simd import load32, store, zeros32
from stream_sparsifier.engines.resistance.embedding.gram import add_outer
from stream_sparsifier.engines.resistance.embedding.laplacian import arm_weight
from stream_sparsifier.engines.resistance.embedding.points import Embedding, row_of
from stream_sparsifier.engines.resistance.narrow_degrees import exposure
from stream_sparsifier.engines.resistance.prefetching import prefetch_points
from stream_sparsifier.engines.resistance.sampling.staleness import is_depleted
from stream_sparsifier.engines.resistance.state import State, pins_of, sets_at, touch


@kernel
def add_losses(state: State, embedding: Embedding, changed: Array, gram: Array, scratch: Array) -> bool:
    """Count the weight that was there at the last refresh and has now gone. True if there was any.

    It is taken from each vertex's allowance. Its smooth energy goes to `gram`, or to `lost_leverage` if it joined
    clusters. `scratch` is one point.
    """
    status = state.status[0]
    epoch = status.epoch % 2**31
    has_losses = False
    for number in range(len(changed)):
        prefetch_points(state, embedding.sites, embedding.points, changed, number)
        row = state.rows[changed[number]]
        sample = state.samples[changed[number]]
        if sample.epoch != epoch or row.previous == 0:
            sample.lasting = row.previous
            sample.epoch = epoch
        lost = sample.lasting - row.weight
        if lost > 0:
            sample.lasting = row.weight
            pins = pins_of(state, changed[number])
            for vertex in pins:
                here = state.vertices[vertex]
                here.loss_allowed -= lost * exposure(state.profiles, vertex, here, row.size)
            _add_energy(state, embedding, pins, lost, gram, scratch)
            status.work += row.size
            has_losses = True
    return has_losses


@kernel
def distrust_depleted(state: State, embedding: Embedding, gram: Array, scratch: Array, most_pins: float) -> None:
    """Count all the sets of each depleted vertex as lost: it may have been its neighbours' only way out.

    That can deplete those in turn. It stops once sampled vertices with over `most_pins` are depleted.
    """
    status = state.status[0]
    sampled_pins = 0
    has_found_one = True
    while has_found_one:
        has_found_one = False
        number = 0
        while number < status.touched:  # The list grows as the losses reach more vertices.
            vertex = np.int64(state.touched[number])
            here = state.vertices[vertex]
            number += 1
            if here.is_distrusted or not here.count or not is_depleted(state, here):
                continue
            sampled_pins += here.count * here.is_sampled
            if sampled_pins > most_pins:
                return
            has_found_one = True
            _distrust(state, embedding, vertex, gram, scratch)


@subkernel(forceinline=True)
def _distrust(state: State, embedding: Embedding, vertex: int, gram: Array, scratch: Array) -> None:
    for set_ in sets_at(state, vertex):
        if set_ < 0:
            continue
        row = state.rows[set_]
        pins = pins_of(state, set_)
        is_counted = False
        for other in pins:
            is_counted |= state.vertices[other].is_distrusted
        if is_counted:
            continue
        for other in pins:
            here = state.vertices[other]
            if other != vertex and here.row:
                here.loss_allowed -= row.weight * exposure(state.profiles, other, here, row.size)
                here.untrusted += row.weight
                touch(state, other)
        _add_energy(state, embedding, pins, row.weight, gram, scratch)
        state.status[0].work += row.size
    state.vertices[vertex].is_distrusted = True


@subkernel(forceinline=True)
def _add_energy(state: State, embedding: Embedding, pins: Array, weight: float, gram: Array, scratch: Array) -> None:
    status = state.status[0]
    sites = embedding.sites
    embedded = 0
    cluster = -1
    joins_clusters = False
    reach = 0.0
    for vertex in pins:
        row = row_of(state.vertices[vertex], status.ridge)
        if row >= 0:
            joins_clusters |= embedded > 0 and sites[row].cluster != cluster
            cluster = sites[row].cluster
            reach = max(reach, sites[row].reach)
            embedded += 1
    if joins_clusters:
        status.lost_leverage += weight * reach
    if joins_clusters or embedded < 2:
        return
    root_arm = np.sqrt(arm_weight(weight, embedded))
    centre = zeros32()
    for vertex in pins:
        row = row_of(state.vertices[vertex], status.ridge)
        if row >= 0:
            centre += load32(embedding.points, row) * (sites[row].scale * root_arm / embedded)
    for vertex in pins:
        row = row_of(state.vertices[vertex], status.ridge)
        if row >= 0:
            store(scratch, 0, load32(embedding.points, row) * (sites[row].scale * root_arm) - centre)
            add_outer(gram, scratch, 0)
