"""Hyperedges that arrive one row, or membership, at a time."""
