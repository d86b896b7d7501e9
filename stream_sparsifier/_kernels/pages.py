"""Memory straight from the operating system, which one array can hand to another without a copy."""

import ctypes
import errno
import functools
import mmap
import os
import sys
from contextlib import suppress
from itertools import pairwise
from typing import Any, Self

CAN_MAP = hasattr(mmap, "MADV_DONTNEED")
_HUGE_PAGE = 2 << 20
# MREMAP_MAYMOVE, MREMAP_FIXED and MREMAP_DONTUNMAP. With the last, a stale view reads zeros and does not crash.
_MOVE_AND_LEAVE_ZEROS = 1 | 2 | 4


class Pages(mmap.mmap):
    """Private zeros. The usable ones begin at the offset `first`, on a huge page, so that huge pages move whole."""

    first: int
    _address: int  # Of the first usable byte.
    _seams: list[int]  # Where the kernel's separate areas meet, from 0 to the usable length.

    @classmethod
    def reserve(cls, size: int) -> Self:
        usable = -(-size // _HUGE_PAGE) * _HUGE_PAGE
        try:
            pages = cls(-1, usable + _HUGE_PAGE, mmap.MAP_PRIVATE)
        except OSError as error:
            raise MemoryError(f"no room for an array of {size:,} bytes") from error
        start = ctypes.addressof(ctypes.c_char.from_buffer(pages))
        pages.first = -start % _HUGE_PAGE
        pages._address = start + pages.first
        pages._seams = [0, usable]
        with suppress(AttributeError, OSError):  # Random access is much faster in huge pages, where there are any.
            pages.madvise(mmap.MADV_HUGEPAGE)
        return pages

    def wipe(self, start: int, length: int) -> None:
        """Give these usable bytes back to the system."""
        self.madvise(mmap.MADV_DONTNEED, self.first + start, length)

    def hand_over(self, target: "Pages") -> bool:
        """Move all pages to the start of a new mapping that is no shorter. False if the system cannot do that."""
        if (mremap := _mremap()) is None:
            return False
        for start, end in pairwise(self._seams):  # One call can move only one area.
            address = target._address + start
            if mremap(self._address + start, end - start, end - start, _MOVE_AND_LEAVE_ZEROS, address) == address:
                continue
            cause = ctypes.get_errno()
            if start == 0 and cause in (errno.EINVAL, errno.ENOSYS, errno.EPERM):  # As before Linux 5.7.
                return False
            raise MemoryError(f"could not move an array of {self._seams[-1]:,} bytes: {os.strerror(cause)}")
        target._seams = sorted({*self._seams, *target._seams})
        return True


@functools.cache
def _mremap() -> Any:
    if sys.platform != "linux":
        return None
    function = ctypes.CDLL(None, use_errno=True).mremap
    function.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_size_t, ctypes.c_int, ctypes.c_void_p
    function.restype = ctypes.c_void_p
    return function
