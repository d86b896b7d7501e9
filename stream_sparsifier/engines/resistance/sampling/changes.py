"""Taking in sets: the changes of a commit, or the samples that were saved before a restart."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier.engines.resistance.embedding.points import Embedding
from stream_sparsifier.engines.resistance.incidence import link, unlink
from stream_sparsifier.engines.resistance.prefetching import prefetch_list_places, prefetch_points
from stream_sparsifier.engines.resistance.sampling.quanta import choose_quantum
from stream_sparsifier.engines.resistance.sampling.rounding import keep, round_set
from stream_sparsifier.engines.resistance.sampling.variance import shift_loads
from stream_sparsifier.engines.resistance.state import State, is_unbiased, pins_of, quantum_of
from stream_sparsifier.engines.resistance.tuning import TRUSTED_QUANTA


@kernel
def follow_changes(state: State, embedding: Embedding, changed: Array) -> None:
    """Round the changed sets with the supports, the prices and the embedding as they stand.

    A set enters its vertices' errors only when it is rounded, so no order of `changed` favours any set.
    """
    # Deletions come first, so that the new sets can make up for them.
    for number in range(len(changed)):
        prefetch_list_places(state, changed, number)
        set_ = np.int64(changed[number])
        row = state.rows[set_]
        if row.weight == 0:
            unlink(state, set_)
            shift_loads(state, set_, row.previous, 0.0)
            _count_lumps(state, set_)
            keep(state, set_, row.previous, 0.0, 0, 0.0)
        elif row.previous == 0:
            link(state, set_)
            state.samples[set_].embedded_at = 0
    for number in range(len(changed)):
        prefetch_points(state, embedding.sites, embedding.points, changed, number)
        set_ = np.int64(changed[number])
        row = state.rows[set_]
        if row.weight > 0:
            local, support = shift_loads(state, set_, row.previous, row.weight)
            memo = state.samples[set_].memo or choose_quantum(state, embedding, set_, local, support)
            round_set(state, set_, row.previous, memo)
            _count_lumps(state, set_)


@kernel
def count_lumps(state: State, changed: Array) -> None:
    for set_ in changed:
        _count_lumps(state, np.int64(set_))


@subkernel(forceinline=True)
def _count_lumps(state: State, set_: int) -> None:
    """A heavy or exact set might lead only to a dead end, so its growth must not hide a loss of real support."""
    row = state.rows[set_]
    trusted = TRUSTED_QUANTA * quantum_of(state.samples[set_].memo)
    change = max(row.weight, trusted) - max(row.previous, trusted)
    if change != 0:
        for vertex in pins_of(state, set_):
            here = state.vertices[vertex]
            here.untrusted = max(here.untrusted + change, 0.0) if here.row else 0.0


@kernel
def adopt_samples(state: State, sets: Array, kept: Array, memos: Array) -> None:
    """Take up saved samples. A set whose sample may be biased, or cannot be right, starts again at its true weight."""
    for number in range(len(sets)):
        prefetch_list_places(state, sets, number)
        set_ = np.int64(sets[number])
        weight = state.rows[set_].weight
        link(state, set_)
        shift_loads(state, set_, 0.0, weight)
        if is_unbiased(memos[number]) and abs(kept[number] - weight) <= quantum_of(memos[number]) < np.inf:
            keep(state, set_, 0.0, kept[number], memos[number], 0.0)
        else:
            keep(state, set_, 0.0, weight, 0, 0.0)
