"""Size and error against other methods, and what consumers gain."""
