import os
import subprocess
import sys

import pytest

from connectors.cli import compiling
from stream_sparsifier._kernels import cache

# It fails unless another process has cached `_write` for the very types that this one needs.
FINDS_THE_KERNEL_COMPILED = """if True:
    import subprocess, sys
    from connectors.cli import compiling
    from stream_sparsifier import Sparsifier
    from stream_sparsifier.publishing.encode import _write
    calls = compiling.kernels_called_by(lambda: compiling._sparsify_a_sample("resistance"))
    assert any("witnesses" in kernel.__module__ for kernel in calls), "the sample is too small to be sampled"
    share = list(reversed(calls)).index(_write)
    subprocess.run([sys.executable, "-m", compiling.__name__, "resistance", str(share), "1000"], check=True)
    sparsifier = Sparsifier()
    sparsifier.insert("a", ["tea", 7])
    sparsifier.commit()
    assert _write.stats.cache_hits and not _write.stats.cache_misses"""


def test_another_process_compiles_what_this_one_needs(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", FINDS_THE_KERNEL_COMPILED], env=environment, check=True)


@pytest.mark.parametrize(("cores", "expected"), [(1, 0), (2, 1), (64, 3)])
def test_processes_start_at_the_first_compilation_and_end_with_the_block(cores, expected, monkeypatch):
    started = []
    start = subprocess.Popen

    def start_a_sleeper(command, **options):
        started.append(start([sys.executable, "-c", "import time; time.sleep(600)"], **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", start_a_sleeper)
    monkeypatch.setattr(compiling, "_cores", lambda: cores)
    with compiling.compiling_in_parallel("resistance"):
        assert not started
        cache._announce_compilation.__wrapped__()
        assert [process.poll() for process in started] == [None] * expected
    assert None not in [process.poll() for process in started]
    assert not cache.at_first_compilation
