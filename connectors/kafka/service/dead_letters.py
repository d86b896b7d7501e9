"""Copies of refused records."""

from typing import NamedTuple

from connectors.kafka.client.batches import FRAMING_BYTES, encode_headers
from connectors.kafka.client.records import Headers, Records

_LONGEST_MESSAGE = 500
_KEPT_OF_KEY = 256


class DeadLetter(NamedTuple):
    key: bytes | None
    value: bytes | None
    headers: bytes

    @property
    def size(self) -> int:
        return len(self.key or b"") + len(self.value or b"") + len(self.headers) + FRAMING_BYTES


def dead_letter(topic: str, records: Records, index: int, cause: str, message: str, max_bytes: int) -> DeadLetter:
    """The record with its cause and place in headers. One that would not fit is cut short, and marked so."""
    key, value, original = records.record(index)
    facts = {
        "cause": cause,
        "message": message.encode(errors="backslashreplace")[:_LONGEST_MESSAGE].decode(errors="ignore"),
        "topic": topic,
        "partition": records.partition,
        "offset": records.offsets[index],
        "timestamp": records.timestamps[index],
    }
    ours: Headers = [(f"sparsifier.{name}".encode(), str(fact).encode()) for name, fact in facts.items()]
    letter = DeadLetter(key, value, encode_headers(original + ours))
    if letter.size <= max_bytes:
        return letter
    letter = DeadLetter(key and key[:_KEPT_OF_KEY], None, encode_headers([*ours, (b"sparsifier.truncated", b"true")]))
    return letter._replace(value=value and value[: max_bytes - letter.size])
