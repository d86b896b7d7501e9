"""The spanner engine: sorts each commit's changes into classes and buckets, and publishes what the buckets keep."""

import itertools
import logging
from collections.abc import Iterator, Mapping

import numpy as np

from stream_sparsifier._kernels.arrays import Array, grown, starts_of
from stream_sparsifier.engines.protocol import Sets
from stream_sparsifier.engines.spanner.buckets import memos
from stream_sparsifier.engines.spanner.buckets.classes import fits_class, size_class
from stream_sparsifier.engines.spanner.buckets.counter import Bucket, buckets_to_merge
from stream_sparsifier.engines.spanner.buckets.memos import TAG_BITS
from stream_sparsifier.engines.spanner.decremental.peeling import peel
from stream_sparsifier.engines.spanner.decremental.plan import plan_for
from stream_sparsifier.engines.spanner.decremental.sampling import hashed
from stream_sparsifier.engines.spanner.graph.stars import Hyperedges
from stream_sparsifier.settings import BundleSize

_NO_SETS = np.zeros(0, np.int32)


class SpannerEngine:
    """Goranci and Momeni, *Fully Dynamic Spectral Sparsification of Hypergraphs* (arXiv:2502.01421).

    With the theorem's bundle size the promise is proved; with the default it is calibrated. The expected amortized
    work of an update is O(t · r · polylog) for bundle size t and rank r, apart from the default's forests.
    """

    def __init__(self, epsilon: float, seed: int, bundle_size: BundleSize = None) -> None:
        self._epsilon = epsilon
        self._seed = seed
        self._bundle_size = bundle_size
        self.kept = np.zeros(0, np.float64)
        self.memo = np.zeros(0, np.int64)
        self._place = np.zeros(0, np.int32)  # A set's index among its bucket's members.
        self._classes: dict[int, dict[int, Bucket]] = {}  # By class, then by key.
        self._touched: list[Array] = []  # Sets whose kept weight or memo has changed in this commit.
        self._work = 0
        self._rebuilds = 0
        if bundle_size == "theorem":
            logging.getLogger("stream_sparsifier").warning(
                "The theorem's bundle size exceeds any practical input, so the sparsifier will keep everything."
            )

    def update(self, sets: Sets, changed: Array) -> Array:
        self._make_room(len(sets.rows))
        weights = sets.rows["weight"]
        keys = memos.bucket_key(self.memo[changed])
        stays = fits_class(weights[changed], memos.weight_class_in(keys))
        self._work += len(changed)

        # Within its class, a change of weight moves nothing. Across classes it is a deletion and an insertion.
        for key, slots in _grouped(keys[stays], changed[stays]):
            self._publish(self._classes[key >> TAG_BITS][key], self._place[slots], weights)
        leaves = ~stays & (keys != 0)
        deleted = {key: self._place[slots].astype(np.int64) for key, slots in _grouped(keys[leaves], changed[leaves])}
        for key, places in deleted.items():
            self._classes[key >> TAG_BITS][key].live -= len(places)
        self.kept[changed[leaves]] = 0
        self.memo[changed[leaves]] = 0
        self._touched.append(changed[leaves])

        inserted = self._by_class(sets, changed[~stays & (weights[changed] > 0)], weights)
        for class_ in sorted(inserted.keys() | {key >> TAG_BITS for key in deleted}):
            self._update_class(sets, class_, inserted.get(class_, _NO_SETS), deleted, weights)
        return self._take_touched()

    def resume(self, sets: Sets, alive: Array, kept: Array, memo: Array) -> Array:
        self._make_room(len(sets.rows))
        self.kept[alive] = kept
        self.memo[alive] = memo
        weights = sets.rows["previous"]
        keys = memos.bucket_key(self.memo[alive])
        fits = fits_class(weights[alive], memos.weight_class_in(keys))
        fits &= memos.size_class_in(keys) == size_class(sets.rows["size"][alive])
        # A class never has half as many buckets as there are tags. Refusing the upper half leaves tags for new ones.
        fits &= (keys & 1 << (TAG_BITS - 1)) == 0
        for key, members in _grouped(keys[fits], alive[fits]):
            self._build(sets, key, members, weights, resuming=True)
        for class_, unplaced in self._by_class(sets, alive[~fits], weights).items():
            self._update_class(sets, class_, unplaced, {}, weights)
        return self._take_touched()

    def counters(self) -> Mapping[str, int]:
        return {"work": self._work, "rebuilds": self._rebuilds}

    def _update_class(
        self, sets: Sets, class_: int, inserted: Array, deleted: dict[int, Array], weights: Array
    ) -> None:
        """Apply one class's changes. `deleted` has the places to delete, by the key of their bucket."""
        buckets = self._classes.setdefault(class_, {})
        merged = buckets_to_merge(buckets.values(), len(inserted))
        parts = [inserted]
        for bucket in merged:
            bucket.mark_deleted(deleted.get(bucket.key, _NO_SETS))
            parts.append(buckets.pop(bucket.key).survivors())
        # The largest part passes its key on, so that most memos stay as they are.
        key = max(merged, key=lambda bucket: bucket.live).key if merged else None
        merged.clear()  # Frees their arrays before the new bucket is built.

        for bucket in buckets.values():
            if bucket.key in deleted:
                moved, work = bucket.delete(deleted[bucket.key])
                self._work += work
                if len(moved):
                    self._publish(bucket, moved, weights)

        if len(members := np.concatenate(parts)):
            key = key or next(key for key in itertools.count(class_ << TAG_BITS) if key not in buckets)
            self._build(sets, key, members, weights)
        elif not buckets:
            del self._classes[class_]

    def _build(self, sets: Sets, key: int, members: Array, weights: Array, *, resuming: bool = False) -> None:
        plan = plan_for(self._bundle_size, self._epsilon, memos.rank_in(key), len(members))
        chain = None
        if len(members) > plan.bundle_size:
            hyperedges = self._gather(sets, members)
            chain, work = peel(hyperedges, plan, memos.read(self.memo[members], plan) if resuming else None)
            self._work += len(hyperedges.pins) + work
        self._work += len(members)
        self._rebuilds += 1
        bucket = Bucket(key, members, plan, chain)
        self._classes.setdefault(key >> TAG_BITS, {})[key] = bucket
        places = np.arange(len(members), dtype=np.int32)
        self._place[members] = places
        self._publish(bucket, places, weights)

    def _gather(self, sets: Sets, members: Array) -> Hyperedges:
        """Copy sets out, numbering only the vertices that they touch."""
        sizes = sets.rows["size"][members]
        starts = starts_of(sizes)
        pins = sets.pins[np.repeat(sets.rows["start"][members] - starts[:-1], sizes) + np.arange(starts[-1])]
        vertices, pins, degrees = np.unique(pins, return_inverse=True, return_counts=True)
        by_degree = np.argsort(-degrees, kind="stable")
        number = np.empty(len(vertices), np.int32)
        number[by_degree] = np.arange(len(vertices))
        keys = hashed(hashed(sets.rows["arrival"][members], -2), self._seed)
        return Hyperedges(starts, number[pins], keys, hashed(sets.vertex_key[vertices[by_degree]], self._seed))

    def _publish(self, bucket: Bucket, places: Array, weights: Array) -> None:
        slots = bucket.members[places]
        kept = weights[slots] * bucket.factors(places) if bucket.chain else weights[slots]
        memo = memos.write(bucket, places)
        self._touched.append(slots[(self.kept[slots] != kept) | (self.memo[slots] != memo)])
        self.kept[slots] = kept
        self.memo[slots] = memo

    def _by_class(self, sets: Sets, slots: Array, weights: Array) -> dict[int, Array]:
        return dict(_grouped(memos.class_of(sets.rows["size"][slots], weights[slots]), slots))

    def _make_room(self, slots: int) -> None:
        self.kept = grown(self.kept, slots)
        self.memo = grown(self.memo, slots)
        self._place = grown(self._place, slots)

    def _take_touched(self) -> Array:
        touched = self._touched
        self._touched = []
        return np.concatenate([_NO_SETS, *touched])


def _grouped(keys: Array, slots: Array) -> Iterator[tuple[int, Array]]:
    """Each distinct key, with the slots that have it."""
    if len(keys):
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        bounds = [0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1).tolist(), len(keys)]
        for start, stop in itertools.pairwise(bounds):
            yield int(keys[start]), slots[order[start:stop]]
