"""Keeps the embedding and the quanta up to date: when to refresh, and how to do that at once or over many commits."""
