"""The column names by which a table's hyperedges, vertices and weights are recognised."""

import re

_ID_ENDINGS = ("", "id", "ids", "no", "nr", "number", "key", "code", "name")


def _tiers(*tiers: str, endings: tuple[str, ...] = ("",)) -> list[set[str]]:
    return [{stem + ending for stem in tier.split() for ending in endings} for tier in tiers]


KNOWN_NAMES = {
    "edge": _tiers(
        "edge hyperedge net",
        "order basket cart transaction invoice receipt group set session paper document thread",
        "id",
        endings=_ID_ENDINGS,
    ),
    "vertex": _tiers(
        "vertex node pin", "item product sku stock article member author tag", "user person", endings=_ID_ENDINGS
    ),
    "weight": _tiers("edgeweight hyperedgeweight", "weight"),
    "time": _tiers("timestamp", "time datetime date ts createdat orderedat orderdate ordertime invoicedate"),
}
"""For each role, tiers of folded names. A later tier counts only if no column has a name of an earlier one."""


def folded(name: str) -> str:
    """A column's name without letter case and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())
