"""A set's *memo*: 63 bits that are saved with it, enough to find its bucket and to build that again as it stood.

From the top: size class (5 bits), weight class (12), the bucket's tag in that class (7), a check (9), the bucket's
levels (5) and k (5), and the set's stage (20). The first three are the bucket's *key*. A set in no bucket has 0.

For a set in a forest, the stage follows from the level. Its 20 bits then hold a flag, and the forest's number counted
through all the levels.
"""

import zlib

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.engines.spanner.buckets.classes import WEIGHT_CLASS_BITS, size_class, weight_class
from stream_sparsifier.engines.spanner.buckets.counter import Bucket
from stream_sparsifier.engines.spanner.decremental.peeling import Layout
from stream_sparsifier.engines.spanner.decremental.plan import Plan
from stream_sparsifier.engines.spanner.graph.stars import NONE

# Raise this when the layout, or the meaning of a stage, changes. Older memos then cost a rebuild and nothing more.
_VERSION = 1
TAG_BITS = 7
_KEY_SHIFT = 39
_CHECK_SHIFT = 30
_LEVELS_SHIFT = 25
_K_SHIFT = 20
_CHECK_MASK = 2 ** (_KEY_SHIFT - _CHECK_SHIFT) - 1
_FIVE_BITS = 2**5 - 1
_STAGE_MASK = 2**_K_SHIFT - 1
_IN_FOREST = 2 ** (_K_SHIFT - 1)


def class_of(sizes: Array, weights: Array) -> Array:
    """The size class and the weight class as one number: a bucket's key without its tag."""
    return size_class(sizes) << WEIGHT_CLASS_BITS | weight_class(weights)


def bucket_key(memos: Array) -> Array:
    return memos >> _KEY_SHIFT


def weight_class_in(keys: Array) -> Array:
    return keys >> TAG_BITS & (2**WEIGHT_CLASS_BITS - 1)


def size_class_in(keys: Array) -> Array:
    return keys >> (TAG_BITS + WEIGHT_CLASS_BITS)


def rank_in(key: int) -> int:
    """The largest size in this bucket's size class."""
    return 1 << (key >> (TAG_BITS + WEIGHT_CLASS_BITS))


def write(bucket: Bucket, places: Array) -> Array:
    """The memos of the sets at these places."""
    shared = bucket.key << _KEY_SHIFT
    positions = np.minimum(bucket.stages[places], _IN_FOREST - 1).astype(np.int64)
    if chain := bucket.chain:
        levels = chain.open_stage // (chain.bundle_size + 1)
        shared |= _check(bucket.plan) << _CHECK_SHIFT | levels << _LEVELS_SHIFT | chain.hierarchies.k << _K_SHIFT
        for level, forests in enumerate(chain.forests):
            if (level + 1) * chain.forest_count <= _IN_FOREST:
                owners = forests.owner[places]
                positions = np.where(owners == NONE, positions, _IN_FOREST + level * chain.forest_count + owners)
    return positions | shared


def read(memos: Array, plan: Plan) -> Layout | None:
    """The layout that one bucket's memos describe, or None if they disagree or were made for another plan.

    Stages from another plan would let a bundle pick by the outcome of its own level's coins.
    """
    shared = int(memos[0]) >> _K_SHIFT
    check = shared >> (_CHECK_SHIFT - _K_SHIFT) & _CHECK_MASK
    levels = shared >> (_LEVELS_SHIFT - _K_SHIFT) & _FIVE_BITS
    k = shared & _FIVE_BITS
    if np.any(memos >> _K_SHIFT != shared) or (levels and check != _check(plan)):
        return None
    stages = memos & _STAGE_MASK
    owners = np.full(len(memos), NONE)
    if plan.forests:
        in_forest = stages >= _IN_FOREST
        level, owners[in_forest] = np.divmod(stages[in_forest] - _IN_FOREST, plan.forests)
        stages[in_forest] = level * (plan.bundle_size + 1) + plan.bundle_size - 1
    return Layout(stages, owners, levels, k)


def _check(plan: Plan) -> int:
    """A hash that tells memos of another plan or layout from ours."""
    return zlib.crc32(f"{_VERSION} {plan.bundle_size} {plan.floor(0)}".encode()) & _CHECK_MASK
