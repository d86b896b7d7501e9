"""Tries several settings on one hypergraph, and draws the results."""
