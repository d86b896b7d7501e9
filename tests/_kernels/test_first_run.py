"""Kernels that Python runs while they are not compiled yet."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from stream_sparsifier import Decoder, Sparsifier
from stream_sparsifier._kernels.first_run import DeferredKernel

LABELS = [-3, 0, 7, 2**70, -(2**70), "", "a", "é\n", "a label of some length", "a label of some width" * 4]


def everything_written(window):
    random = np.random.default_rng(0)
    sparsifier = Sparsifier(window=window, journal=True)
    written = []
    for step in range(6):
        events = [
            {
                "op": random.choice(["insert", "insert", "delete"]),
                "id": random.choice([None, "an id of some length", *range(9)]),
                "vertices": [LABELS[place] for place in random.integers(len(LABELS), size=random.integers(1, 4))],
                "weight": random.choice([0, 1, 0.1, 1e-40, 1e40]),
                "timestamp": 10 * step + int(random.integers(20)),
            }
            for _ in range(25)
        ]
        written.append(sparsifier.apply(Decoder().lines("\n".join([*map(json.dumps, events), "", "{"]).encode())))
        written += sparsifier.commit().json_lines, sparsifier.save()
    return written, np.trim_zeros(sparsifier._live.store.vertex_key).tolist()


@pytest.mark.parametrize("window", [None, 8, "25ms"])
def test_python_writes_the_same_bytes_as_compiled_code(window, monkeypatch):
    monkeypatch.setattr(DeferredKernel, "can_do_without", lambda *_: False)
    compiled = everything_written(window)
    monkeypatch.setattr(DeferredKernel, "can_do_without", lambda *_: True)
    assert everything_written(window) == compiled


def run_python(program, **environment):
    return subprocess.run(
        [sys.executable, "-c", program], env=os.environ | environment, capture_output=True, check=True
    )


def test_a_refusal_compiles_nothing_and_a_larger_input_does(tmp_path):
    program = """if True:
        from stream_sparsifier.decoding import decoder
        assert decoder.Decoder().lines(b'{"vertices": [1, 2]}\\n{"id": 2}').refusals[0].record == 1
        assert not decoder._SCANNER.can_do_without(2**20) and not decoder._SCANNER.can_do_without(1)"""
    assert b"Compiling" not in run_python(program, NUMBA_CACHE_DIR=str(tmp_path)).stderr


def test_the_kernels_run_with_the_compiler_switched_off():
    program = """if True:
        import numpy
        from stream_sparsifier import Decoder, Sparsifier
        sparsifier = Sparsifier(window="1h")
        line = rb'{"vertices": ["\\u00e9", 1], "timestamp": "2024-01-01T00:00:00Z", "x": [{}]}'
        sparsifier.apply(Decoder().lines(line))
        sparsifier.insert_arrays(None, [0, 2], numpy.arange(2), timestamps=["2024-01-01"])
        print(sparsifier.commit().json_lines, Sparsifier.load(sparsifier.save()).edges())"""
    assert run_python(program, NUMBA_DISABLE_JIT="1").stdout == run_python(program).stdout
