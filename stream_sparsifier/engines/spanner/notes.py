"""The 63 bits that the engine notes on each set: enough to find it, and to build its bucket again as it stood.

From the top: size class (5 bits), weight class (12), the bucket's tag in that class (7), a check (9), the bucket's
levels (5) and k (5), and the set's stage (20). The first three are the bucket's *key*. A set in no bucket has 0.
"""

import zlib

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.engines.spanner.counter import Bucket
from stream_sparsifier.engines.spanner.peeling import Layout
from stream_sparsifier.engines.spanner.size_classes import Plan, size_class
from stream_sparsifier.engines.spanner.weight_classes import WEIGHT_CLASS_BITS, weight_class

# Raise this when the layout, or the meaning of a stage, changes. Older notes then cost a rebuild and nothing more.
_VERSION = 1
TAG_BITS = 7
_KEY_SHIFT, _CHECK_SHIFT, _LEVELS_SHIFT, _K_SHIFT = 39, 30, 25, 20
_LAST_STAGE = 2**_K_SHIFT - 1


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
    return 1 << (key >> (TAG_BITS + WEIGHT_CLASS_BITS))


def write(bucket: Bucket, places: Array) -> Array:
    shared = bucket.key << _KEY_SHIFT
    if chain := bucket.chain:
        levels = chain.open_stage // (chain.bundle_size + 1)
        shared |= _check(bucket.plan) << _CHECK_SHIFT | levels << _LEVELS_SHIFT | chain.hierarchies.k << _K_SHIFT
    return np.minimum(bucket.stages[places], _LAST_STAGE).astype(np.int64) | shared


def read(memos: Array, plan: Plan) -> Layout | None:
    """The layout that one bucket's notes describe, or None if they disagree or were made for another plan.

    Stages from another plan would let a bundle pick by the outcome of its own level's coins.
    """
    shared = int(memos[0]) >> _K_SHIFT
    check, levels, k = shared >> (_CHECK_SHIFT - _K_SHIFT) & 511, shared >> (_LEVELS_SHIFT - _K_SHIFT) & 31, shared & 31
    if np.any(memos >> _K_SHIFT != shared) or (levels and check != _check(plan)):
        return None
    return Layout(memos & _LAST_STAGE, levels, k)


def _check(plan: Plan) -> int:
    return zlib.crc32(f"{_VERSION} {plan.bundle_size} {plan.floor(0)}".encode()) & 511
