"""The default engine. It samples each vertex set by its effective resistance (Spielman and Srivastava, 2008).

docs/resistance-engine.md explains the method and defines its terms: quantum, support, load, price, review, refresh
and witness. Start reading at `engine.py`. The way from a set to its weight is `sampling/quanta.py`, then
`sampling/rounding.py`. Every calibrated constant is in `tuning.py`.
"""
