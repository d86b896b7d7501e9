"""The scanner against its twin, the msgspec path, which defines what a record means."""

import json
from datetime import UTC, datetime, timedelta, timezone

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream_sparsifier import Decoder, EventError
from stream_sparsifier.decoding import packed
from stream_sparsifier.decoding.records import RecordRules

labels = (
    st.integers(-5, 5) | st.integers() | st.text(max_size=12) | st.sampled_from(["a", "é", "1", "", '"\\/\b\x1f😀'])
)
zones = st.integers(-1439, 1439).map(lambda minutes: timezone(timedelta(minutes=minutes)))
times = st.datetimes(timezones=st.none() | zones).map(datetime.isoformat) | st.integers(-10, 10**15) | st.text("2-T:Z")
weights = st.floats(0, 1e101) | st.floats(0, 10) | st.integers(-1, 10**20) | st.none()
scalars = st.none() | st.booleans() | st.floats(allow_nan=False, allow_infinity=False) | labels
values = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=5,
)
events = st.fixed_dictionaries(
    {"vertices": st.lists(labels, max_size=5)},
    optional={
        "op": st.sampled_from(["insert", "delete", "add", "update", "remove", "Delete", "inserts", "", None]),
        "id": labels | st.none(),
        "weight": weights,
        "timestamp": times | st.none(),
        "Weight": weights,
        "timestamps": scalars,
        "note": values,
        "né": scalars,
    },
).flatmap(lambda event: st.permutations(list(event.items())).map(dict))
encoders = st.sampled_from([msgspec.json.encode, lambda value: json.dumps(value).encode()])
records = st.builds(lambda encode, value: encode(value), encoders, events | st.lists(events, max_size=3))


@st.composite
def damaged(draw):
    record = draw(records)
    at = draw(st.integers(0, len(record)))
    patch = draw(st.sampled_from([b"", b"\xff", b"\0", *(bytes([byte]) for byte in b'"\\,:0-.e[]{} \n')]))
    return record[:at] + patch + record[at + draw(st.integers(0, 1)) :]


def meaning(data):
    return [(op, name, set(tokens), weight, time) for op, name, tokens, weight, time in packed.unpack(data)]


@settings(max_examples=400)
@given(
    st.lists(st.tuples(records | damaged(), st.none() | st.binary(max_size=2)), max_size=4),
    st.booleans(),
    st.booleans(),
)
def test_a_batch_means_what_its_records_mean_one_by_one(pairs, timed, id_from_key):
    values, keys = [value for value, _ in pairs], [key for _, key in pairs]
    batch, rules = Decoder(timed, id_from_key, 360).records(values, keys), RecordRules(timed, id_from_key, 360)
    refusals = {refusal.record: refusal.message for refusal in batch.refusals}
    for number, (value, key) in enumerate(pairs):
        record = batch.part(number, number + 1)
        try:
            expected, count = rules.pack_record(value, key)
        except EventError as error:
            assert refusals.pop(number) == str(error)
            expected, count = b"", 1
        assert meaning(batch.data[slice(*record.span)].tobytes()) == meaning(expected)
        assert record.events == count
    assert not refusals


@pytest.mark.parametrize(
    "line",
    [
        b'{"op": "insert", "id": "e1", "vertices": [1, -2, "t\xc3\xa9"], "weight": 0.12345678901234567}\r',
        b'[{"OP":"delete","Id":7}, {"vertices":["a"],"timestamp":"2024-02-29T23:59:59.25-03:30","last":true}]',
        b'{"op":"remove","id":"0-ab","vertices":[1,2],"weight":0.0,"previous_weight":1e18,"partition":0}',
        rb'{"id": "\u00E9\"\n", "vertices": ["\ud83d\ude00\u20ac", "\u0041\/\u0022\u000a\u001F"], "\u00e9": "\t"}',
        b'{"op": null, "id": null, "vertices": [1], "weight": null, "timestamp": null, "n\xc3\xa9": null}',
        b'{"meta": {"id": 5, "a": [[], { }, [1, -2.5, true], {"b": null}]}, "vertices": [1], "tags": [ "x" ]}',
    ],
)
def test_plain_records_do_not_reach_msgspec(line, monkeypatch):
    expected = RecordRules().pack_record(line)[0]
    monkeypatch.delattr(RecordRules, "pack_record")
    batch = Decoder().lines(line)
    assert meaning(batch.data[slice(*batch.span)].tobytes()) == meaning(expected)


ODD_STRINGS = [
    r"\ud83d",
    r"\ude00\ud83d",
    r"\ud83dA",
    r"\ud83d\u0041",
    r"\u12",
    r"\u12g4",
    r"\x",
    "\\",
    "\t",
    r"\u00e9" * 513,
]
ODD_VALUES = [
    "[1,]",
    "[,1]",
    "[1 2]",
    "[1}",
    '{"a"}',
    '{"a":1,}',
    "{1:2}",
    '{"a":1]',
    "[[]",
    "[]]",
    "[01]",
    "nullx",
    "[" * 64 + "]" * 64,
]


@pytest.mark.parametrize(
    "fields",
    [
        *(f'"vertices": ["{text}"]' for text in ODD_STRINGS),
        *(f'"vertices": [1], "id": "{text}"' for text in ODD_STRINGS),
        *(f'"vertices": [1], "x": ["{text}"]' for text in ODD_STRINGS[:-1]),
        *(f'"vertices": [1], "x": {text}' for text in ODD_VALUES),
        '"vertices": null',
        r'"vertices": [1], "\u0077eight": -1',
        r'"vertices": [1], "__deleted": "\u0074rue"',
    ],
    ids=lambda fields: fields[:50],
)
def test_a_near_miss_is_refused(fields):
    assert Decoder().lines(f"{{{fields}}}".encode()).refusals


def test_every_day_of_a_leap_cycle_is_read_right():
    days = [datetime(1999, 1, 1, 1, 2, 3, tzinfo=UTC) + timedelta(days) for days in range(2200)]
    batch = Decoder().lines(b"\n".join(msgspec.json.encode({"vertices": [1], "timestamp": day}) for day in days))
    assert [batch.record_events(i)[0]["timestamp"] for i in range(len(days))] == [
        day.timestamp() * 1000 for day in days
    ]
