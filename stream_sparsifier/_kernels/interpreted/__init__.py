"""Kernels run by Python, with the same result to the bit: for tiny inputs, and under NUMBA_DISABLE_JIT=1."""
