"""Measures how far a sparsifier is from its hypergraph. It shares nothing with the engines that it judges.

`search` orders the work. The `optimizers` propose vectors, the `judge` measures each and keeps the worst, and
`certificate` bounds all the others where it can. docs/audit.md describes the methods.
"""

from stream_sparsifier.audit.report import Report, UpperBound, Witness
from stream_sparsifier.audit.search import audit, warm_up

__all__ = ["Report", "UpperBound", "Witness", "audit", "warm_up"]
