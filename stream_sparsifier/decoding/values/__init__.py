"""Events that arrive as Python objects or NumPy arrays, and not as JSON."""
