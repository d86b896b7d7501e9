"""From the bytes of a key or value to Python values: JSON, and the three formats of a schema registry."""
