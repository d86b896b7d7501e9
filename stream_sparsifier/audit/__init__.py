"""Measures how far a sparsifier is from its hypergraph. It shares nothing with the engines that it judges."""

from stream_sparsifier.audit.report import Report, UpperBound, Witness
from stream_sparsifier.audit.search import audit, warm_up

__all__ = ["Report", "UpperBound", "Witness", "audit", "warm_up"]
