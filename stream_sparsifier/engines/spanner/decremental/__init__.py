"""The sparsifier of one bucket. Its hyperedges are alike in size and weight, and can only be deleted."""
