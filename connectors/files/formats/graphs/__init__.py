"""Formats that hold ordinary graphs and matrices."""
