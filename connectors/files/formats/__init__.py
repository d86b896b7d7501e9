"""One module a format: how to recognise it, read it and write it."""
