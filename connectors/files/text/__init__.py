"""Bytes to lines of text, and text to labels, weights and times."""
