import os
import subprocess
import sys

import pytest

from stream_sparsifier._kernels import cache

IMPORTS = [
    "from stream_sparsifier.part.callee import LIMIT",
    "from stream_sparsifier.part import callee",
    "from stream_sparsifier.part import other, callee as renamed",
    "from stream_sparsifier.part import (\n    other,\n    callee,\n)",
    "import stream_sparsifier.part.callee",
    "from stream_sparsifier.forwarding import LIMIT",
]


@pytest.mark.parametrize("statement", IMPORTS)
@pytest.mark.parametrize("package", ["stream_sparsifier", "connectors"])
def test_a_kernels_cache_key_follows_what_its_file_imports(package, statement, tmp_path, monkeypatch):
    keys = []
    for text in ("LIMIT = 1", "LIMIT = 2"):
        folder = tmp_path / text / package
        (folder / "part").mkdir(parents=True)
        (folder / "forwarding").mkdir()
        monkeypatch.setattr(cache, "_ROOT", folder.parent)
        (folder / "caller.py").write_text(statement.replace("stream_sparsifier", package))
        (folder / "forwarding" / "__init__.py").write_text(IMPORTS[0].replace("stream_sparsifier", package))
        (folder / "part" / "callee.py").write_text(text)
        keys.append(cache._fingerprint(folder / "caller.py"))
    assert keys[0] != keys[1]


def test_a_kernels_cache_key_changes_when_its_file_moves(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_ROOT", tmp_path)
    for name in ("here.py", "there.py"):
        (tmp_path / name).write_text("LIMIT = 1")
    assert cache._fingerprint(tmp_path / "here.py") != cache._fingerprint(tmp_path / "there.py")


def test_compiling_is_announced_and_cached_even_without_a_cache_folder(tmp_path):
    (tmp_path / "file").touch()
    environment = os.environ | {
        "XDG_CACHE_HOME": str(tmp_path / "file"),
        "TMPDIR": str(tmp_path),
        "NUMBA_CACHE_DIR": "",
    }
    program = "from stream_sparsifier.live.table import *; Table.empty(np.dtype('i8')).reserved(10**6)"
    runs = [subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True) for _ in range(2)]
    assert [(run.returncode, b"Compiling" in run.stderr) for run in runs] == [(0, True), (0, False)]


def test_bounds_checked_kernels_are_cached_apart_and_check_raw_copies(tmp_path):
    # The copy overruns the pool by a word, but stays inside the array that the pool is a view of.
    program = """if True:
        from stream_sparsifier._kernels.first_run import compile_from_now_on
        from stream_sparsifier.live.text import *
        compile_from_now_on()
        gathered(Pool(np.zeros(8, np.int32)[:2], None), np.array([0]), np.array([12]))"""
    outcomes = []
    for checked in "010":
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_BOUNDSCHECK": checked}
        run = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True)
        outcomes.append((b"IndexError" in run.stderr, b"Compiling" in run.stderr))
    assert outcomes == [(False, True), (True, True), (False, False)]
