"""Two journals as one string of bytes, for the commit that also delivers an interrupted one."""

import struct
from collections.abc import Iterable, Iterator

_MAGIC = b"HSPRJOIN"
_PREFIX = struct.Struct("<8sQ")  # The magic, and the length of the later journal.


def join_journals(earlier: bytes, later: bytes) -> bytes:
    """`earlier` may itself be joined."""
    return _PREFIX.pack(_MAGIC, len(later)) + earlier + later


def single_journals(journals: Iterable[bytes]) -> Iterator[bytes]:
    """The journals in order, with the joined ones taken apart. Damage shows when each one's checksum is read."""
    for journal in journals:
        later = []
        while len(journal) >= _PREFIX.size and journal[: len(_MAGIC)] == _MAGIC:
            boundary = max(len(journal) - _PREFIX.unpack_from(journal)[1], _PREFIX.size)
            later.append(journal[boundary:])
            journal = journal[_PREFIX.size : boundary]
        yield journal
        yield from reversed(later)
