"""What a sparsifier has done and holds."""

import msgspec


class Stats(msgspec.Struct, frozen=True):
    """Totals since the sparsifier was made or loaded, then present sizes."""

    inserts: int = 0
    deletes: int = 0
    unknown_deletes: int = 0
    """Deletes of what was not live. They are among `deletes` too."""
    expired: int = 0
    """Hyperedges that left the window."""
    deltas: int = 0
    seconds: float = 0.0
    """Time spent applying events and committing."""
    work: int = 0
    """Pins and edges visited."""
    rebuilds: int = 0
    refreshes: int = 0
    unsure: int = 0
    """Refreshes in which conjugate gradients could not be certified, so that elimination took over."""
    repairs: int = 0
    """Vectors whose error neared ε, so that the engine sampled more finely along them."""
    input_hyperedges: int = 0
    distinct_sets: int = 0
    output_hyperedges: int = 0
    vertices: int = 0
    ridge: float = 0.0
