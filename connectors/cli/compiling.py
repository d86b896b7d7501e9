"""Shortens the first run: other processes fill the kernel cache from the end while this one begins at the start.

They share nothing but the cache. If one fails or is slow, this process compiles the kernels itself.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import combinations

from stream_sparsifier._kernels.cache import at_first_compilation, cache_folder
from stream_sparsifier._kernels.first_run import kernels_called_by

_AUDIT = "audit"
_MOST_PROCESSES = 3
"""Each takes about 300 MB. More would gain little, since each compiles the shared subkernels for itself."""


@contextmanager
def compiling_in_parallel(engine: str, *, with_audit: bool = False) -> Iterator[None]:
    """If a kernel has to be compiled inside this block, starts a process on each spare core until the block ends."""

    def start_processes() -> None:
        count = min(_cores() - 1, _MOST_PROCESSES) if _can_write_cache() else 0
        for share in range(count):
            # With -P, a package in the current folder cannot take the place of this one.
            command = [sys.executable, "-P", "-m", __name__, engine, str(share), str(count)]
            if with_audit and share == count - 1:
                command.append(_AUDIT)
            silent = subprocess.DEVNULL
            with suppress(OSError):
                process = stack.enter_context(subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent))
                stack.callback(process.kill)

    with ExitStack() as stack:
        at_first_compilation.append(start_processes)
        stack.callback(at_first_compilation.remove, start_processes)
        yield


def _can_write_cache() -> bool:
    with suppress(OSError):
        cache_folder().mkdir(parents=True, exist_ok=True)
    return os.access(cache_folder(), os.W_OK)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _compile_share(engine: str, share: int, shares: int) -> None:
    calls = kernels_called_by(lambda: _sparsify_a_sample(engine))
    for kernel, types in list(reversed(calls.items()))[share::shares]:
        kernel.compile(types)


def _sparsify_a_sample(engine: str) -> None:
    """About the smallest input of which some is dropped, so that it reaches the kernels that large inputs need."""
    from stream_sparsifier import Sparsifier

    sparsifier = Sparsifier(epsilon=1.0, engine=engine)
    for number, vertices in enumerate(combinations(range(9), 3)):
        sparsifier.insert(number, vertices)
    sparsifier.commit()
    sparsifier.delete(0)
    sparsifier.commit()


if __name__ == "__main__":
    gc.set_threshold(50_000)  # Collecting would else take a tenth of the time.
    if _AUDIT in sys.argv[4:]:
        from stream_sparsifier.audit import warm_up

        warm_up()
    _compile_share(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
