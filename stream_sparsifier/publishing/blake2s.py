"""BLAKE2s with a 16-byte digest (RFC 7693) for kernels, where a call to `hashlib` would cost more than a delta."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier._kernels.memory import copy_bytes

DIGEST_BYTES = 16
SCRATCH_WORDS = 24
Word = np.uint32
_IV = np.array([0x6A09E667, 0xBB67AE85, 0x3C6EF372, 0xA54FF53A, 0x510E527F, 0x9B05688C, 0x1F83D9AB, 0x5BE0CD19], "u4")
_SCHEDULE = np.array(
    [
        int(digit, 16)
        for digit in "0123456789abcdef"
        "ea489fd61c02b753"
        "b8c052fdae367194"
        "7931dcbe265a40f8"
        "905724afe1bc683d"
        "2c6a0b834d75fe19"
        "c51fed4a0763928b"
        "db7ec13950f4862a"
        "6fe9b308c2d714a5"
        "a2847615fb9e3cd0"
    ],
    np.uint8,
)


@subkernel(forceinline=True)
def _rotated(value: int, bits: int) -> np.uint32:
    return np.uint32(np.uint32(value) >> np.uint32(bits) | np.uint32(value) << np.uint32(32 - bits))


@subkernel(forceinline=True)
def _mixed(a: Word, b: Word, c: Word, d: Word, block: Array, step: int) -> tuple[Word, Word, Word, Word]:
    """The mixing function G of the RFC, on the two words of `block` that the schedule names at `step`."""
    a = np.uint32(a + b + block[_SCHEDULE[step]])
    d = _rotated(d ^ a, 16)
    c = np.uint32(c + d)
    b = _rotated(b ^ c, 12)
    a = np.uint32(a + b + block[_SCHEDULE[step + 1]])
    d = _rotated(d ^ a, 8)
    c = np.uint32(c + d)
    return a, _rotated(b ^ c, 7), c, d


@subkernel
def digest(scratch: Array, text: Array, at: int, length: int) -> None:
    """Leave the digest of `length` bytes in the first bytes of `scratch` (uint32)."""
    state = scratch[:8]
    block = scratch[8:]
    for word in range(8):
        state[word] = _IV[word]
    state[0] ^= 0x01010000 | DIGEST_BYTES
    for start in range(0, max(length, 1), 64):
        end = min(start + 64, length)
        for word in range(16):
            block[word] = 0
        copy_bytes(block, 0, text, at + start, end - start)
        # The working vector, as four rows of four: separate names keep it in registers.
        a0, a1, a2, a3 = state[0], state[1], state[2], state[3]
        b0, b1, b2, b3 = state[4], state[5], state[6], state[7]
        c0, c1, c2, c3 = _IV[0], _IV[1], _IV[2], _IV[3]
        d0 = np.uint32(_IV[4] ^ end)  # The count of bytes so far.
        d1 = _IV[5]
        d2 = np.uint32(~_IV[6]) if end == length else _IV[6]  # Inverted for the last block.
        d3 = _IV[7]
        for step in range(0, len(_SCHEDULE), 16):
            a0, b0, c0, d0 = _mixed(a0, b0, c0, d0, block, step)
            a1, b1, c1, d1 = _mixed(a1, b1, c1, d1, block, step + 2)
            a2, b2, c2, d2 = _mixed(a2, b2, c2, d2, block, step + 4)
            a3, b3, c3, d3 = _mixed(a3, b3, c3, d3, block, step + 6)
            a0, b1, c2, d3 = _mixed(a0, b1, c2, d3, block, step + 8)
            a1, b2, c3, d0 = _mixed(a1, b2, c3, d0, block, step + 10)
            a2, b3, c0, d1 = _mixed(a2, b3, c0, d1, block, step + 12)
            a3, b0, c1, d2 = _mixed(a3, b0, c1, d2, block, step + 14)
        for word, change in enumerate((a0 ^ c0, a1 ^ c1, a2 ^ c2, a3 ^ c3, b0 ^ d0, b1 ^ d1, b2 ^ d2, b3 ^ d3)):
            state[word] ^= change
