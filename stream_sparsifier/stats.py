"""What a sparsifier has done and holds."""

import msgspec


class Stats(msgspec.Struct, frozen=True):
    """Totals since the sparsifier was made or loaded, then present sizes.

    Attributes:
        inserts: Insertions applied.
        deletes: Deletions applied.
        unknown_deletes: Deletions of what was not live. They are among `deletes` too.
        expired: Hyperedges that left the window.
        deltas: Deltas published.
        seconds: Time spent applying events and committing.
        work: Pins and edges visited. It is the same on any machine.
        rebuilds: Times that the engine built a part anew, such as a bucket of the spanner engine.
        refreshes: Times that the resistance engine computed its embedding.
        unsure: Refreshes in which conjugate gradients could not be certified, so that elimination took over.
        repairs: Vectors whose error neared ε, so that the engine sampled more finely along them.
        input_hyperedges: Live hyperedges.
        distinct_sets: Distinct vertex sets among them.
        output_hyperedges: The sparsifier's size at the last commit.
        vertices: Live vertices.
        ridge: The γ of the last commit's promise.

    >>> from stream_sparsifier import Sparsifier
    >>> sparsifier = Sparsifier()
    >>> sparsifier.insert("order-17", ["tea", "milk"])
    >>> sparsifier.insert("order-18", ["milk", "tea"])
    >>> sparsifier.stats.input_hyperedges, sparsifier.stats.distinct_sets
    (2, 1)
    """

    inserts: int = 0
    deletes: int = 0
    unknown_deletes: int = 0
    expired: int = 0
    deltas: int = 0
    seconds: float = 0.0
    work: int = 0
    rebuilds: int = 0
    refreshes: int = 0
    unsure: int = 0
    repairs: int = 0
    input_hyperedges: int = 0
    distinct_sets: int = 0
    output_hyperedges: int = 0
    vertices: int = 0
    ridge: float = 0.0
