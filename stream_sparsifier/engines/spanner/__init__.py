"""Goranci and Momeni's fully dynamic sparsifier (arXiv:2502.01421). docs/spanner-engine.md explains it.

From the outside in: `engine` sorts sets into `buckets`. Each bucket is a `decremental` sparsifier, which is built once
and then only loses hyperedges. That is made of spanners of an ordinary `graph`.
"""
