"""Runs the service against real brokers and judges what it wrote. The tests and the benchmarks share it."""
