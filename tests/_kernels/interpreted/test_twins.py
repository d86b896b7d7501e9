"""Each call of a kernel is made twice from the same arrays, by its twin and by its machine code.

If one differs, a first run would not repeat byte for byte. The usual cause is a variable that holds a float32 on one
path and a float64 on another: Numba widens it on both, so write `np.float64(...)` where it is read.
"""

import json
import sys
from collections import Counter

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

from stream_sparsifier import Decoder, Sparsifier
from stream_sparsifier._kernels.interpreted.twins import python_twin
from stream_sparsifier.warmup import warm_up

LABELS = [-3, 0, 7, 2**70, -(2**70), "", "a", "é\n", "a label of some length", "a label of some width" * 4, 1, 2, 3]
CALLS_COMPARED = (1, 2, 3, 5, 8, 13)


class Compared:
    """Stands in for a kernel."""

    def __init__(self, kernel, calls):
        self.py_func = kernel.py_func
        self._numba_type_ = kernel._numba_type_
        self._kernel = kernel
        self._calls = calls

    def __call__(self, *arguments, **keywords):
        name = self.py_func.__name__
        self._calls[name] += 1
        if self._calls[name] not in CALLS_COMPARED:
            return self._kernel(*arguments, **keywords)
        arrays = list(bytes_of((*arguments, *keywords.values())))
        before = [array.copy() for array in arrays]
        twin_result = python_twin(self.py_func)(*arguments, **keywords)
        twin_bytes = [array.tobytes() for array in arrays]
        for array, content in zip(arrays, before, strict=True):
            array[...] = content
        result = self._kernel(*arguments, **keywords)
        assert repr(twin_result) == repr(result), name
        assert not [place for place, array in enumerate(arrays) if array.tobytes() != twin_bytes[place]], name
        return result


def bytes_of(value):
    if isinstance(value, tuple):
        for item in value:
            yield from bytes_of(item)
    elif isinstance(value, np.ndarray) and value.flags.writeable:
        yield value.reshape(-1).view(np.uint8) if value.flags.c_contiguous else value


def compare_all_kernels(monkeypatch):
    calls = Counter()
    for module in [module for name, module in sys.modules.items() if name.startswith("stream_sparsifier")]:
        for name, value in list(vars(module).items()):
            if isinstance(value, Dispatcher) and not value.targetoptions.get("no_cpython_wrapper"):
                monkeypatch.setattr(module, name, Compared(value, calls))
    return calls


def random_event(random, step, weights):
    return {
        "op": random.choice(["insert"] * 9 + ["delete"]),
        "id": random.choice([None, "an id of some length", *range(900)]),
        "vertices": [LABELS[place] for place in random.integers(len(LABELS), size=random.integers(1, 6))],
        "weight": float(random.choice(weights)),
        "timestamp": 10 * step + int(random.integers(20)),
    }


@pytest.mark.parametrize(
    ("settings", "weights"),
    [
        ({"window": 150}, [1, 2.5]),
        ({"max_size": 30, "window": "25ms"}, [0, 1, 0.1, 1e-40, 1e40]),
        ({"engine": "spanner", "bundle_size": 1}, [1]),
    ],
    ids=["plain", "ridge", "spanner"],
)
def test_twins_leave_the_same_bytes_as_compiled_code(settings, weights, monkeypatch):
    warm_up(settings.get("engine", "resistance"))
    calls = compare_all_kernels(monkeypatch)
    random = np.random.default_rng(0)
    sparsifier = Sparsifier(1.0, journal=True, **settings)
    for step, count in enumerate([200, 40, 5, 40]):
        lines = [json.dumps(random_event(random, step, weights)) for _ in range(count)]
        sparsifier.apply(Decoder().lines("\n".join([*lines, "", "{"]).encode()))
        sparsifier.commit()
    Sparsifier.load(sparsifier.save()).commit()
    assert sparsifier.stats.output_hyperedges < sparsifier.stats.distinct_sets
    assert len(calls) > 12
