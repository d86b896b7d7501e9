"""Chooses how coarsely each set is sampled, and rounds its weight without bias."""
