"""Goranci and Momeni's fully dynamic sparsifier, one module a layer. docs/spanner-engine.md is the map."""
