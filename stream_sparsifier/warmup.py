"""Compiling ahead of need."""

from itertools import combinations

import numpy as np

from stream_sparsifier._kernels.first_run import compile_from_now_on
from stream_sparsifier.decoding.decoder import Decoder
from stream_sparsifier.sparsifier import Sparsifier


def warm_up(engine: str = "resistance") -> None:
    """Compile or load every kernel that a sparsifier with this engine uses, so that no later call stalls on one."""
    compile_from_now_on()
    sparsifier = Sparsifier(epsilon=1.0, engine=engine, journal=True)
    sparsifier.apply(Decoder().lines(b'{"vertices": ["a", "b"]}'))
    for number, vertices in enumerate(combinations(range(40), 2)):
        sparsifier.insert(number, vertices)
        sparsifier.insert(None, [~vertex for vertex in vertices], 1e9)
    sparsifier.insert(None, [0, ~0], 1e-9)  # So weak a join takes another path.
    sparsifier.commit()
    sparsifier = Sparsifier.load(sparsifier.save())
    sparsifier.delete(1)
    sparsifier.commit()  # A small commit takes another path.
    for number in range(0, 780, 2):
        sparsifier.delete(number)
    sparsifier.commit()
    sparsifier.hypergraph()
    sparsifier.insert_arrays(None, [0, 2], np.arange(2))
    Sparsifier(window="1s").apply(Decoder().lines(b""))
    sparsifier.clear()
    sparsifier.commit()
    if engine == "resistance":
        from stream_sparsifier.engines.resistance.warmup import compile_resistance

        compile_resistance()
    else:
        from stream_sparsifier.engines.spanner.warmup import compile_spanner

        compile_spanner()
