"""Checks on the times of decoded events, for a sparsifier that has a time window."""

import warnings

import numpy as np

from stream_sparsifier._kernels.arrays import Array, starts_of
from stream_sparsifier._kernels.compiled import kernel
from stream_sparsifier._kernels.memory import PADDING, load_i64, load_u32
from stream_sparsifier.decoding.batch import Batch, Refusal
from stream_sparsifier.decoding.packed import AT_OP, AT_SIZE, AT_TIME, INSERT, NO_TIME

# As seconds these are the years 1973 to 2286. As milliseconds they are the first four months of 1970.
_FIRST_LIKELY_SECOND = 10**8
_LAST_LIKELY_SECOND = 10**10


class TimeChecks:
    """Refuses inserts that have no time, and warns once about times that look like epoch seconds."""

    def __init__(self) -> None:
        self._has_warned = False

    def check_time(self, time: int | None, stacklevel: int = 3) -> None:
        """`stacklevel` counts the frames up to the user's call, as in `warnings.warn`."""
        if time is not None and _FIRST_LIKELY_SECOND <= time <= _LAST_LIKELY_SECOND and not self._has_warned:
            warnings.warn(
                f"the timestamp {time} looks like epoch seconds, but numbers are read as milliseconds, which puts it "
                "in 1970 and makes the time window go wrong: multiply by 1000, or give a date and time",
                stacklevel=stacklevel,
            )
            self._has_warned = True

    def checked(self, batch: Batch) -> Batch:
        """The batch, with every record that inserts without a time turned into a refusal."""
        lacks_time = np.zeros(len(batch), np.bool_)
        likely_seconds = _survey_times(batch.data, batch.byte_starts[batch.first : batch.end + 1], lacks_time)
        self.check_time(likely_seconds, stacklevel=4)
        return _refusing(batch, lacks_time) if lacks_time.any() else batch


@kernel
def _survey_times(data: Array, record_starts: Array, lacks_time: Array) -> int:
    """Mark the records that insert without a time. Returns a time that looks like epoch seconds, or 0."""
    likely_seconds = 0
    for record in range(len(lacks_time)):
        at = record_starts[record]
        while at < record_starts[record + 1]:
            time = load_i64(data, at + AT_TIME)
            if time == NO_TIME and data[at + AT_OP] == INSERT:
                lacks_time[record] = True
            if not likely_seconds and _FIRST_LIKELY_SECOND <= time <= _LAST_LIKELY_SECOND:
                likely_seconds = time
            at += load_u32(data, at + AT_SIZE)
    return likely_seconds


def _refusing(batch: Batch, refused: Array) -> Batch:
    records = slice(batch.first, batch.end + 1)
    sizes = np.diff(batch.byte_starts[records])
    accepted_bytes = batch.data[slice(*batch.span)][np.repeat(~refused, sizes)]
    message = "with a time window, an insert needs a `timestamp` in ISO 8601 or epoch milliseconds"
    refusals = [Refusal(record, "timestamp", message) for record in np.flatnonzero(refused).tolist()]
    return Batch(
        data=np.append(accepted_bytes, np.zeros(PADDING, np.uint8)),
        byte_starts=starts_of(np.where(refused, 0, sizes)),
        event_starts=starts_of(np.where(refused, 1, np.diff(batch.event_starts[records]))),
        all_refusals=sorted(batch.refusals + refusals),
        first=0,
        end=len(batch),
    )
