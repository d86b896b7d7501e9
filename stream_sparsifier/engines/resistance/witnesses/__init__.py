"""Looks for vectors on which the error nears ε, and samples more finely along them."""
