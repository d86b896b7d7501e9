"""A commit's deltas as record batches, with no Python object for each."""

import numpy as np

from connectors.kafka.client.admin import Topic
from connectors.kafka.client.batches import Fields, RecordBatch, batches_of, encode_headers
from stream_sparsifier import Commit

# A line begins with {"op":"add","id":" or with a longer op: "update" and "remove" have the same length.
_OP_AT = len('{"op":"')
_KEY_AT_IN_ADD = len('{"op":"add","id":"')
_KEY_AT_IN_OTHERS = len('{"op":"update","id":"')
_NO_HEADERS = encode_headers([])


def delta_batches(topic: Topic, partition: int, commit: Commit, first_headers: bytes | None) -> list[RecordBatch]:
    """The records of `Commit.messages`. The first gets the headers, which are from `encode_headers`."""
    if not len(commit):
        return []
    text = np.frombuffer(commit.json_lines, np.uint8)
    ends = np.flatnonzero(text == ord("\n"))
    starts = np.append(0, ends[:-1] + 1)
    ops = text[starts + _OP_AT]
    key_starts = starts + np.where(ops == ord("a"), _KEY_AT_IN_ADD, _KEY_AT_IN_OTHERS)
    key_length = commit.json_lines.index(b'"', key_starts[0]) - key_starts[0]  # All ids of a partition are as long.

    # A `remove` gives two records, of which the second is its tombstone.
    lines = np.repeat(np.arange(len(starts)), 1 + (ops == ord("r")))
    is_tombstone = np.append(False, lines[1:] == lines[:-1])
    keys = Fields(text, key_starts[lines], np.full(len(lines), key_length))
    values = Fields(text, starts[lines], np.where(is_tombstone, -1, (ends - starts)[lines]))

    first_headers = first_headers or _NO_HEADERS
    header_text = np.frombuffer(_NO_HEADERS + first_headers, np.uint8)
    headers = Fields(header_text, np.zeros(len(lines), np.int64), np.full(len(lines), len(_NO_HEADERS)))
    headers.starts[0] = len(_NO_HEADERS)
    headers.lengths[0] = len(first_headers)
    return batches_of(topic, partition, keys, values, headers)
