"""Kernels that Python runs while they are not compiled yet."""

import os
import subprocess
import sys

import pytest

from tests.support.files import json_lines, saved

EVENTS = [{"id": number, "vertices": [number % 7, "é", f"v{number % 5}"], "timestamp": number} for number in range(30)]
ROWS = [{"order": number // 3, "line": {"item": number % 7}} for number in range(30)]
COMMAND = "from connectors.cli.main import main; main()"
COMPILE_ALL = "from stream_sparsifier._kernels.first_run import *; compile_from_now_on(); "


def run_python(program, *arguments, **environment):
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)


@pytest.mark.parametrize(
    ("records", "options"),
    [
        (EVENTS, "--window 20ms --commit-every 8"),
        (EVENTS, "--engine spanner"),
        (ROWS, "--edge-field order --vertex-field line.item"),
    ],
    ids=["resistance", "spanner", "rows"],
)
def test_a_tiny_file_compiles_nothing_and_gives_the_same_bytes(records, options, tmp_path):
    arguments = "replay", saved(tmp_path / "a.jsonl", json_lines(records)), *options.split()
    first_run = run_python(COMMAND, *arguments, NUMBA_CACHE_DIR=str(tmp_path))
    assert b"Compiling" not in first_run.stderr
    assert first_run.stdout == run_python(COMPILE_ALL + COMMAND, *arguments).stdout != b""


@pytest.mark.parametrize("cause", ["assert not should_avoid(compact, 2**20)", "first_run._seconds_left = 1e-9; call()"])
def test_compiling_begins_after_a_large_input_or_too_long_in_python(cause, tmp_path):
    program = f"""if True:
        from stream_sparsifier._kernels import first_run
        from stream_sparsifier._kernels.first_run import should_avoid
        from stream_sparsifier._kernels.pool import Pool, compact, np
        call = lambda: compact(Pool.empty(), np.zeros(0, int), np.zeros(0, int))
        call()
        {cause}
        assert not compact.signatures
        call()
        assert compact.signatures"""
    run_python(program, NUMBA_CACHE_DIR=str(tmp_path))
