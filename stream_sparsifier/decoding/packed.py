"""Checked events as bytes: what kernels read, and what a journal stores. Changing this changes the state format.

An event is a header, then each label as a 16-bit length and its JSON text, then the id. Numbers are little-endian.
"""

import struct

HEADER = struct.Struct("<IIdqhB")
# Where each part of an event starts.
AT_SIZE = 0  # The bytes of the whole event.
AT_COUNT = 4  # The number of labels.
AT_WEIGHT = 8
AT_TIME = 16  # Epoch milliseconds, or NO_TIME.
AT_ID_LENGTH = 24  # Bytes, or NO_ID.
AT_OP = 26
AT_LABELS = HEADER.size

INSERT, DELETE = 0, 1
FORGET = 2  # A delete that is expected to find nothing.
PROBE = 3  # Asks whether the id is live.
TICK = 4  # Only moves the clock.
COUNT_WINDOW, TIME_WINDOW = 5, 6  # Set the window to the length in the time field; 0 turns it off.
CLEAR = 7  # Deletes every hyperedge, and forgets the clock.

NO_ID = -1
NO_TIME = -(2**63)

_LENGTH = struct.Struct("<H")


def pack(
    op: int,
    identifier: bytes | None = None,
    labels: list[bytes] | None = None,
    weight: float = 1.0,
    time: int | None = None,
) -> bytes:
    """One event. `labels` are JSON text, and `identifier` is plain UTF-8."""
    body = b"".join([_LENGTH.pack(len(label)) + label for label in labels or ()]) + (identifier or b"")
    id_length = NO_ID if identifier is None else len(identifier)
    time = NO_TIME if time is None else time
    return HEADER.pack(HEADER.size + len(body), len(labels or ()), weight, time, id_length, op) + body


def unpack(data: bytes) -> list[tuple[int, bytes | None, list[bytes], float, int | None]]:
    """The arguments of `pack` for each event."""
    events = []
    start = 0
    while start < len(data):
        size, count, weight, time, id_length, op = HEADER.unpack_from(data, start)
        labels = []
        at = start + HEADER.size
        start += size
        for _ in range(count):
            end = at + _LENGTH.size + _LENGTH.unpack_from(data, at)[0]
            labels.append(data[at + _LENGTH.size : end])
            at = end
        identifier = None if id_length == NO_ID else data[at:start]
        events.append((op, identifier, labels, weight, None if time == NO_TIME else time))
    return events
