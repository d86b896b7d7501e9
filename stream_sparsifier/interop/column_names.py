"""The column names by which a table's hyperedges, vertices and weights are recognised."""

import re

_ID_ENDINGS = ("", "id", "ids", "no", "nr", "number", "key", "code", "name")
_LOOSE_ENDINGS = (*_ID_ENDINGS, "s", "es", "names", "codes", "num", "ref", "idx", "index", "uuid", "label", "list")
_DESCRIBING_ENDINGS = (*_LOOSE_ENDINGS, "description", "desc", "title", "purchased", "spurchased")
_GROUPS = "order basket cart transaction invoice receipt group set session paper document thread"
_GOODS = "item product sku stock article"
_ACTORS = "member user person customer client shopper visitor buyer patient account household"


def _names(stems: str, endings: tuple[str, ...] = ("",)) -> frozenset[str]:
    return frozenset(stem + ending for stem in stems.split() for ending in endings)


KNOWN_NAMES = {
    "edge": (
        _names("edge hyperedge net", _ID_ENDINGS),
        _names(_GROUPS, _ID_ENDINGS),
        _names("id", _ID_ENDINGS),
        _names(f"edge hyperedge net {_GROUPS} salesorder", _LOOSE_ENDINGS) | _names("tid"),
        _names(
            "bill ticket txn trans sale purchase visit trip simplex team committee club meeting event project "
            "playlist recipe post tweet question doc publication email message commit complex pathway reaction",
            _LOOSE_ENDINGS,
        ),
    ),
    "vertex": (
        _names("vertex node pin", _ID_ENDINGS),
        _names(f"{_GOODS} author tag", _ID_ENDINGS),
        _names(_GOODS, _DESCRIBING_ENDINGS),
        _names("member", _ID_ENDINGS),
        _names("user person", _ID_ENDINGS),
        _names("vertex node pin author tag member user person", _LOOSE_ENDINGS) | _names("vertices people"),
        _names(
            "ingredient keyword hashtag gene protein drug track song movie book page url actor player student "
            "participant recipient attendee employee skill term word element entity asin upc ean isbn",
            _DESCRIBING_ENDINGS,
        ),
    ),
    "actor": (_names(_ACTORS, _LOOSE_ENDINGS),),
    "weight": (_names("edgeweight hyperedgeweight"), _names("weight"), _names("weights")),
    "time": (
        _names("timestamp"),
        _names("time datetime date ts createdat orderedat orderdate ordertime invoicedate"),
        _names("unixts unixtime epoch timestamps day")
        | _names("transaction purchase visit sale event bill", ("date", "time")),
    ),
    "amount": (
        _names("quantity qty count amount price unitprice total cost units rating score value n freq frequency"),
    ),
    "index": (_names("unnamed0 index indexlevel0 level0 rowid rownumber rownames row"),),
}
"""For each role, tiers of folded names. A later tier counts only if no column has a name of an earlier one."""


def folded(name: str) -> str:
    """A column's name without letter case and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())
