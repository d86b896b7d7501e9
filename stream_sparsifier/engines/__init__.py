"""The engines, which choose the weight at which each vertex set is published."""
