"""Insertions, and mixed sizes and weights: sets are sorted into buckets, which only ever see deletions."""
