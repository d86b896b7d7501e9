"""Lists of vertices that end with a weight, as NetworkX's `("a", "b", 3)` does."""

from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import Any

from connectors.files.blocks import Record
from connectors.files.options import ReadOptions
from connectors.files.text.source import Source

_LISTS_JUDGED = 200


def with_final_weights(
    records: Iterator[tuple[int, Record]], source: Source, options: ReadOptions
) -> Iterator[tuple[int, Record]]:
    """Makes the last item of each list its weight, if an option or the first lists say that it is one."""
    first = list(islice(records, _LISTS_JUDGED))
    lists = [_items(record) for _, record in first]
    is_weighted = options.weight_column == "last"
    if options.weight_column is None and _end_with_weights(lists):
        is_weighted = True
        source.description.warn(
            "the number that ends each list is read as its weight; --weight-column last confirms that. "
            "Use --weight-column '' if it is a vertex"
        )
    if not is_weighted:
        return chain(first, records)
    return ((number, _with_weight(record)) for number, record in chain(first, records))


def _items(record: Record) -> list[Any]:
    """Empty for a record that is faulty or has its weight already."""
    items = record["vertices"] if isinstance(record, Mapping) and record.get("weight") is None else []
    return items if isinstance(items, list) else []


def _end_with_weights(lists: list[list[Any]]) -> bool:
    if len(lists) < 2 or not all(len(items) > 2 and type(items[-1]) in (int, float) for items in lists):
        return False
    has_fractions = any(isinstance(items[-1], float) for items in lists)
    return has_fractions or all(isinstance(label, str) for items in lists for label in items[:-1])


def _with_weight(record: Record) -> Record:
    items = _items(record)
    if not items or not isinstance(record, Mapping):
        return record
    return {**record, "vertices": items[:-1], "weight": items[-1]}
