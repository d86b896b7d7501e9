"""Reaching the kernels that only some inputs need, so that they are compiled ahead."""

import numpy as np

from stream_sparsifier._kernels.pool import Pool, compact
from stream_sparsifier.engines.resistance.budget import compile_size_model
from stream_sparsifier.engines.resistance.embedding.elimination import compile_elimination
from stream_sparsifier.engines.resistance.embedding.embedder import Embedder
from stream_sparsifier.engines.resistance.refreshing.spread import compile_spread
from stream_sparsifier.engines.resistance.sampling.review import compile_review
from stream_sparsifier.engines.resistance.state import State
from stream_sparsifier.engines.resistance.witnesses.repair import compile_repair
from stream_sparsifier.engines.resistance.witnesses.search import compile_tracking


def compile_resistance() -> None:
    compile_elimination()
    compile_size_model()
    compile_review()
    compile_spread()
    Embedder().distrust_depleted(State.empty(1.0, 0, 0, 0.0), 0)
    compile_repair()
    compile_tracking()
    compact(Pool.empty(), np.zeros(0, np.int64), np.zeros(0, np.int64))
