"""Spanners under deletions, of the ordinary graph in which each hyperedge has become a star."""
