"""The default engine: sample by measured effective resistance, and balance the degrees."""
