"""The paper's Algorithm 1: keep a bundle, and a quarter of the rest at four times the weight."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel
from stream_sparsifier._kernels.hashing import mix
from stream_sparsifier.engines.spanner.decremental.bundle import Chain

_SAMPLING_FACTOR = 4  # One hyperedge in so many goes on to the next level, at so many times its weight.


def add_level(chain: Chain, former_stages: Array | None = None, former_owners: Array | None = None) -> bool:
    """Add a bundle and a sampling step to the chain. Returns False, with no sampling, if the bundle took everything."""
    level = chain.open_stage // (chain.bundle_size + 1)
    if not chain.add_bundle(former_stages, former_owners):
        return False
    rest = np.flatnonzero(chain.stages >= chain.open_stage)
    # Spanners salt their hashes with their stage, so the coins use negative salts.
    coins = hashed(chain.stars.hyperedges["key"][rest], -2 - level)
    chain.add_stage(rest[coins % _SAMPLING_FACTOR != 0])
    return True


def weight_factors(stages: Array, bundle_size: int) -> Array:
    """4^level for a hyperedge that is kept, and 0 for one that was dropped or deleted."""
    level, place = np.divmod(stages, np.int64(bundle_size + 1))
    return np.where(place == bundle_size, 0.0, float(_SAMPLING_FACTOR) ** level)


def hashed(keys: Array, salt: int) -> Array:
    """A uint64 for each key, which looks random and differs with the salt."""
    result = keys.astype(np.uint64)
    _hash_in_place(result, salt)
    return result


@kernel
def _hash_in_place(keys: Array, salt: int) -> None:
    for index in range(len(keys)):
        keys[index] = mix(keys[index], salt)
