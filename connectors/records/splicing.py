"""Replaces single records of a batch."""

import numpy as np

from stream_sparsifier import Batch, Refusal
from stream_sparsifier._kernels.arrays import starts_of
from stream_sparsifier._kernels.memory import PADDING
from stream_sparsifier.decoding import packed
from stream_sparsifier.errors import EventError

Replacement = bytes | EventError
"""A record's packed events, or the reason to refuse it."""


def spliced(batch: Batch, replacements: dict[int, Replacement]) -> Batch:
    """`batch` must be whole, as a decoder returned it. Each replaced record counts as at least one event."""
    if not replacements:
        return batch
    sizes = np.diff(batch.byte_starts)
    counts = np.diff(batch.event_starts)
    starts = batch.byte_starts.tolist()
    refusals = [refusal for refusal in batch.refusals if refusal.record not in replacements]
    old = batch.data.data
    data = bytearray()
    copied = 0
    for record, events in sorted(replacements.items()):
        if isinstance(events, EventError):
            refusals.append(Refusal(record, events.cause, str(events)))
            events = b""
        data += old[copied : starts[record]]
        data += events
        copied = starts[record + 1]
        sizes[record] = len(events)
        counts[record] = max(_count_events(events), 1)
    data += old[copied : starts[-1]]
    data += bytes(PADDING)
    return Batch(np.frombuffer(data, np.uint8), starts_of(sizes), starts_of(counts), sorted(refusals), 0, len(sizes))


def _count_events(events: bytes) -> int:
    count = at = 0
    while at < len(events):
        size, *_, op = packed.HEADER.unpack_from(events, at)
        count += op != packed.PROBE
        at += size
    return count
