"""Many records at once: the scanner takes the plain ones, and msgspec the rest."""

from collections.abc import Callable, Sequence

import msgspec
import numpy as np

from stream_sparsifier._kernels.arrays import Array, starts_of
from stream_sparsifier._kernels.first_run import should_avoid
from stream_sparsifier._kernels.memory import PADDING
from stream_sparsifier.decoding.batch import Batch, Refusal
from stream_sparsifier.decoding.packed import NO_TIME
from stream_sparsifier.decoding.records import DELTA_OVERHEAD, RecordRules
from stream_sparsifier.decoding.scanning.scanner import DECLINED, HIGHEST_ASCII, Scan, find_lines, scan_records
from stream_sparsifier.errors import EventError
from stream_sparsifier.events import MAX_LINE_BYTES, MAX_TIMESTAMP

_NONE = np.zeros(0, np.int64)
_PADDING = bytes(PADDING)
_FLOATS = msgspec.json.Decoder(list[float])


class Decoder:
    """Turns JSON records into a `Batch`. Bad data never raises: it is listed in `Batch.refusals`.

    Args:
        timed: Whether an insert needs a time, as it does under a time window.
        id_from_key: Whether a record's key is the id of a value that has none. A tombstone then deletes that id.
        max_delta_bytes: An insert whose delta could be longer than this is refused.

    >>> batch = Decoder().lines(b'{"id": 1, "vertices": [1, 2]}\\n{"id": 2}\\n')
    >>> batch.refusals
    [Refusal(record=1, cause='field', message='an insert needs `vertices`')]
    """

    def __init__(self, timed: bool = False, id_from_key: bool = False, max_delta_bytes: int | None = None) -> None:
        self._rules = RecordRules(timed, id_from_key, max_delta_bytes)

    @property
    def timed(self) -> bool:
        """Whether an insert needs a time."""
        return self._rules.timed

    def __repr__(self) -> str:
        return repr(self._rules).replace(RecordRules.__name__, type(self).__name__, 1)

    def lines(self, text: bytes) -> Batch:
        """One record a line, in UTF-8. A blank line is a record of no events."""
        if isinstance(text, str):
            raise TypeError("`text` must be bytes: call its encode()")
        ending = b"\n" if text and not text.endswith(b"\n") else b""
        text = b"".join((text, ending, _PADDING))
        view = np.frombuffer(text, np.uint8)
        starts = np.zeros(np.count_nonzero(view == ord("\n")) + 1, np.int64)
        if should_avoid(find_lines, len(text)):
            starts[1:] = np.flatnonzero(view == ord("\n")) + 1
        else:
            find_lines(view, len(view), starts)

        def pack_line(record: int) -> tuple[bytes, int]:
            line = text[starts[record] : starts[record + 1] - 1].removesuffix(b"\r")
            return self._rules.pack_record(line) if line.strip() else (b"", 0)

        return _completed(self._scanned(text, starts, _NONE, _NONE, _NONE), pack_line)

    def records(
        self,
        values: Sequence[bytes | None],
        keys: Sequence[bytes | None] | None = None,
        timestamps: Sequence[int] | Array | None = None,
    ) -> Batch:
        """A value of None is a tombstone. `timestamps`, in milliseconds, stand in where an event has none."""
        parts = [value or b"" for value in values]
        key_present = times = _NONE
        if keys is not None and self._rules.id_from_key:
            parts += [key or b"" for key in keys]
            key_present = np.array([key is not None for key in keys], np.int64)
        if timestamps is not None:
            times = np.array(timestamps, np.int64)
            times[(times < 0) | (times > MAX_TIMESTAMP)] = NO_TIME
        if any(given is not None and len(given) != len(values) for given in (keys, timestamps)):
            raise ValueError("keys and timestamps must be as many as the values")
        starts = starts_of(np.fromiter(map(len, parts), np.int64, len(parts)) + 1)
        key_starts = starts[len(values) :] if len(key_present) else _NONE

        def pack_value(record: int) -> tuple[bytes, int]:
            value = values[record]
            key = None if keys is None else keys[record]
            time = times.item(record) if len(times) and times[record] != NO_TIME else None
            if value is not None:
                return self._rules.pack_record(value, key, time)
            follows_its_key = keys is not None and record > 0 and keys[record - 1] == key
            return self._rules.pack_tombstone(key, time, follows_its_key), 1

        text = b"\n".join([*parts, _PADDING])
        return _completed(self._scanned(text, starts[: len(values) + 1], key_starts, key_present, times), pack_value)

    def _scanned(self, text: bytes, starts: Array, key_starts: Array, key_present: Array, times: Array) -> Scan:
        limit = self._rules.max_delta_bytes
        records = len(starts) - 1
        scan = Scan(
            text=np.frombuffer(text, np.uint8),
            starts=starts,
            key_starts=key_starts,
            key_present=key_present,
            times=times,
            highest_byte=255 if is_utf8(text) else HIGHEST_ASCII,
            label_budget=2 * MAX_LINE_BYTES if limit is None else limit - DELTA_OVERHEAD,
            needs_time=self._rules.timed,
            packed=np.empty(2 * len(text) + 4 * PADDING, np.uint8),  # No event more than doubles.
            sizes=np.empty(records, np.int64),
            counts=np.empty(records, np.int64),
            deferred_text=np.empty(len(text), np.uint8),
            deferred_places=np.empty(len(text) // 16, np.int64),
            deferred_filled=np.zeros(2, np.int64),
        )
        if should_avoid(scan_records, len(text)):  # Then msgspec takes every record.
            scan.sizes.fill(0)
            scan.counts.fill(DECLINED)
        else:
            scan_records(scan)
            _fill_in_deferred_weights(scan)
        return scan


def _fill_in_deferred_weights(scan: Scan) -> None:
    text_length, count = scan.deferred_filled.tolist()
    if count:
        weights = np.array(_FLOATS.decode(b"[%b]" % scan.deferred_text[: text_length - 1].tobytes()))
        scan.packed[scan.deferred_places[:count, None] + np.arange(8)] = weights.view(np.uint8).reshape(-1, 8)


def is_utf8(text: bytes) -> bool:
    try:
        return text.isascii() or bool(text.decode())
    except UnicodeDecodeError:
        return False


def _completed(scan: Scan, pack: Callable[[int], tuple[bytes, int]]) -> Batch:
    """The batch, with the records that the scanner declined put in their places."""
    data = scan.packed
    declined = np.flatnonzero(scan.counts == DECLINED)
    refusals = []
    if len(declined):
        scanned_starts = starts_of(scan.sizes)
        scanned = data[: scanned_starts[-1]].tobytes()
        pieces: list[bytes] = []
        done = 0
        for record, place in zip(declined.tolist(), scanned_starts[declined].tolist(), strict=True):
            try:
                events, scan.counts[record] = pack(record)
            except EventError as error:
                events = b""
                scan.counts[record] = 1
                refusals.append(Refusal(record, error.cause, str(error)))
            scan.sizes[record] = len(events)
            pieces += scanned[done:place], events
            done = place
        data = np.frombuffer(bytearray().join([*pieces, scanned[done:], _PADDING]), np.uint8)
    return Batch(data, starts_of(scan.sizes), starts_of(scan.counts), refusals, 0, len(scan.sizes))
