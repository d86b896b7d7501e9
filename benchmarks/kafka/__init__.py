"""Benchmarks of the service. Each starts a local broker."""
