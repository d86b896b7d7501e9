"""Chooses the kind of sparsifier that a mapping's batches are for."""

from collections.abc import Iterable
from typing import Any

from connectors.records.mapping.options import Mapping
from stream_sparsifier import Sparsifier


def new_sparsifier(mapping: Mapping, **arguments: Any) -> Sparsifier:
    """The arguments are those of `Sparsifier`."""
    if not mapping.has_rows:
        return Sparsifier(**arguments)
    from connectors.records.rows.sparsifier import RowSparsifier

    return RowSparsifier(**arguments)


def load_sparsifier(
    mapping: Mapping, snapshot: bytes | None, journals: Iterable[bytes], max_delta_bytes: int | None, **arguments: Any
) -> Sparsifier:
    """As `Sparsifier.load`. If the state was saved under another mapping, call `clear` next."""
    from connectors.records.rows.saving import split
    from connectors.records.rows.sparsifier import RowSparsifier

    if mapping.has_rows:
        return RowSparsifier.load(snapshot, journals, max_delta_bytes=max_delta_bytes, **arguments)
    return Sparsifier.load(snapshot and split(snapshot)[1], [split(journal)[1] for journal in journals], **arguments)
