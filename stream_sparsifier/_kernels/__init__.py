"""What compiled kernels stand on: the decorators and their cache, flat arrays, pools, hashing and raw memory."""
