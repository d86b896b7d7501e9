"""Times under a time window."""

import warnings
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from stream_sparsifier import Decoder, EventError, Sparsifier

NOON = 1_704_110_400_000
WAYS_IN = {
    "insert": lambda sparsifier, time: sparsifier.insert(1, [1, 2], timestamp=time),
    "insert_arrays": lambda sparsifier, time: sparsifier.insert_arrays(None, [0, 2], [1, 2], timestamps=[time]),
    "advance_time": lambda sparsifier, time: sparsifier.advance_time(time),
    "apply": lambda sparsifier, time: sparsifier.apply(Decoder().lines(b'{"vertices": [1], "timestamp": %d}' % time)),
}


@pytest.mark.parametrize("send", WAYS_IN.values(), ids=WAYS_IN)
def test_epoch_seconds_get_one_warning_and_only_under_a_time_window(send):
    sparsifier = Sparsifier(window="1h")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        send(Sparsifier(window=10), NOON // 1000)
        for time in (5000, NOON):
            send(sparsifier, time)
        assert not caught
        for _ in range(2):
            send(sparsifier, NOON // 1000)
    assert ["epoch seconds" in str(warning.message) for warning in caught] == [True]


@pytest.mark.parametrize("stop", [False, True])
def test_an_insert_without_a_time_is_refused_whatever_decoded_it(stop):
    lines = [
        b'{"vertices": [0, 1], "timestamp": 1}',
        b'{"vertices": [1, 2], "timestamp": 5}',
        b'[{"vertices": [2, 3], "timestamp": 6}, {"vertices": [3, 4]}]',
        b"{",
        b'{"vertices": [4, 5], "timestamp": "soon"}',
        b'{"op": "delete", "id": "unknown"}',
        b'{"vertices": [5, 6], "timestamp": 7}',
    ]
    outcomes = []
    for timed in (False, True):
        sparsifier = Sparsifier(window="1h")
        refusals = sparsifier.apply(Decoder(timed).lines(b"\n".join(lines)).part(1, 7), stop)
        outcomes.append(([refusal[:2] for refusal in refusals], sparsifier.commit().json_lines))
    assert outcomes[0] == outcomes[1]
    assert outcomes[0][0] == [(1, "timestamp"), (2, "syntax"), (3, "timestamp")][: 1 if stop else 3]


@pytest.mark.parametrize(
    "midnight",
    [
        np.datetime64("2024-01-01"),
        np.datetime64("2024-01-01T00:00:00.000000001"),
        pd.Timestamp("2024-01-01T01:00+01:00"),
        date(2024, 1, 1),
        datetime(2024, 1, 1),
        np.int64(NOON - 12 * 3_600_000),
    ],
    ids=repr,
)
def test_every_kind_of_time_means_the_same(midnight):
    sparsifier = Sparsifier(window=np.timedelta64(12, "h"))
    sparsifier.insert("one", [1, 2], timestamp=midnight)
    for column in ([midnight], np.array([midnight]), pd.Series([midnight])):
        sparsifier.insert_arrays(None, [0, 2], [1, 2], timestamps=column)
    sparsifier.advance_time(NOON - 1)
    assert sparsifier.stats.input_hyperedges == 4
    sparsifier.advance_time(NOON)
    assert sparsifier.stats.input_hyperedges == 0


@pytest.mark.parametrize("missing", [np.datetime64("NaT"), pd.NaT])
def test_a_missing_time_is_refused(missing):
    with pytest.raises(EventError, match="NaT"):
        Sparsifier(window="1h").insert(1, [1, 2], timestamp=missing)
    with pytest.raises(EventError, match="NaT"):
        Sparsifier(window="1h").insert_arrays(None, [0, 2], [1, 2], timestamps=np.array([missing]))
