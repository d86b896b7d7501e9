"""The binary counter that makes decremental sparsifiers fully dynamic (Bentley and Saxe's logarithmic method).

The sets of one size and weight class lie in buckets of about 1, 2, 4, ... live sets. A deletion goes to its bucket.
A batch of insertions is like a carry: it merges with every bucket of its own order of size or below, and the result is
built anew.
"""

from collections.abc import Iterable

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.engines.spanner.decremental.bundle import Chain
from stream_sparsifier.engines.spanner.decremental.plan import Plan
from stream_sparsifier.engines.spanner.decremental.sampling import weight_factors
from stream_sparsifier.engines.spanner.graph.stars import DELETED


class Bucket:
    """Sets that were built together. `chain` is None if they are all kept at their own weight.

    `members` holds their slots in the live hypergraph. A set's *place* is its index there.
    """

    def __init__(self, key: int, members: Array, plan: Plan, chain: Chain | None) -> None:
        self.key = key
        self.members = members
        self.plan = plan
        self.chain = chain
        self.live = len(members)
        self.stages = chain.stages if chain else np.zeros(len(members), np.int32)

    @property
    def mostly_dead(self) -> bool:
        return 2 * self.live < len(self.members)

    def survivors(self) -> Array:
        return self.members[self.stages != DELETED]

    def factors(self, places: Array) -> Array:
        """The multiple of its own weight at which each of these sets is published."""
        return weight_factors(self.stages[places], self.plan.bundle_size)

    def mark_deleted(self, places: Array) -> None:
        """Delete without repair, for a bucket that has no chain or is about to be rebuilt."""
        self.stages[places] = DELETED

    def delete(self, places: Array) -> tuple[Array, int]:
        """Delete and repair. Returns the places of the live sets whose stage changed, and the work done."""
        if self.chain is None:
            self.mark_deleted(places)
            return places[:0], len(places)
        moved = self.chain.delete(places)
        work = int(self.chain.stars.work[0])
        self.chain.stars.work[0] = 0
        return moved[self.stages[moved] != DELETED], work


def buckets_to_merge(buckets: Iterable[Bucket], inserted: int) -> list[Bucket]:
    """The buckets of one class to rebuild with this many new sets: the mostly dead, and those the carry reaches."""
    by_size = sorted(buckets, key=lambda bucket: bucket.live)
    taken = [bucket for bucket in by_size if bucket.mostly_dead]
    carry = inserted + sum(bucket.live for bucket in taken)
    for bucket in by_size:
        if not bucket.mostly_dead and bucket.live.bit_length() <= carry.bit_length():
            taken.append(bucket)
            carry += bucket.live
    return taken
