"""The `stream-sparsifier` program. All code that knows click is here."""
