"""The two hypergraphs side by side, and what the audit computes on them: energies, cuts and Laplacian solves."""
