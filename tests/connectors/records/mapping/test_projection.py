"""The kernel against the mapper, which defines the result."""

import json
import random

import pytest

from connectors.records.decoder import RecordDecoder
from connectors.records.mapping.projection import Projection
from tests.support.records import mapping_of, outcomes

MAPPINGS = [
    "--id-field order.no --vertices-field lines[].sku --weight-field total --timestamp-field at",
    "--vertices-field tags",
    "--id-field order.no,src --vertices-field user=src,user=dst,tags[] "
    "--op-field kind --delete-value Gone --delete-value 3 --delete-value true",
    "--edge-field src,order.no --vertex-field item=dst --timestamp-field at --timestamp-unit s",
    "--edge-field src --vertex-field dst --id-field order.no --weight-field total --timestamp-field at "
    "--timestamp-unit us",
    "--vertices-field lines[].parts[],lines[].sku --id-field '' --op-field ''",
]
ODD_VALUES = [
    *(None, True, False, 0, -1, 3, 2.5, -0.0, 1e300, 10**30, 1e-200, "", "3", "2.50", "07", " 1", "a|b"),
    *("a\\b", 'q"', "é", "😀"),
    *("gone", "GONE", "delete", "remove", "insert", "add", "x" * 1025),
    *("[1, 2]", '{"no": 4}', "\x00", "1969-12-31T00:00:00Z"),
    *([], [None], [[1, 2]], [1, "a"], [{}], {}, {"no": None}, {"sku": 1}),
    *(10**14, 3 * 10**14, 10**17, 3 * 10**17, 10**18),
]
ODD_NAMES = [
    "op",
    "OP",
    "id",
    "Id",
    "weight",
    "timestamp",
    "Timestamp",
    "__deleted",
    "__op",
    "payload",
    "sku",
    "no",
    "é",
]


def plain_record(random):
    return {
        "order": {"no": random.randrange(50), "note": {"text": 'a "b"\n\u00e9', "list": [[], {}, [1.5e3, None, True]]}},
        "lines": [{"sku": f"s{random.randrange(9)}", "parts": [1, 2], "n": 1} for _ in range(random.randrange(1, 4))],
        "tags": random.sample(["a", "b", 1, 2, "ü"], 2),
        "src": random.choice([1, "x"]),
        "dst": random.choice([2, "x"]),
        "total": random.choice([2, 0.1, "12.50", 1 / 3]),
        "at": random.choice([1_700_000_000, 17, "2024-02-29T10:00:00.123+01:00"]),
        "kind": random.choice(["new", "gone", 3, True, False]),
    }


def mutated(value, random):
    if random.random() < 0.03:
        return random.choice(ODD_VALUES)
    if isinstance(value, list):
        return [mutated(item, random) for item in value]
    if not isinstance(value, dict):
        return value
    fields = [(name, mutated(item, random)) for name, item in value.items() if random.random() > 0.02]
    if random.random() < 0.15:
        fields.append((random.choice(ODD_NAMES), random.choice(ODD_VALUES)))
    random.shuffle(fields)
    return dict(fields)


def spelt(value, random):
    separators = random.choice([(",", ":"), (", ", ": "), (" ,\t", " : ")])
    text = bytearray(json.dumps(value, separators=separators, ensure_ascii=random.random() < 0.5).encode())
    if random.random() < 0.2:
        at = random.randrange(len(text))
        text[at : at + random.randrange(2)] = random.choice(
            [b"", b",", b"]", b"}", b"{", b'"', b"\\", b"\n", b"0", b"\\u12"]
        )
    if random.random() < 0.03:
        text[-1:] = b', "src": 9, "order": {}}'
    return bytes(text)


def unordered(outcome, mapping):
    """The order of a hyperedge's vertices means nothing."""
    if isinstance(outcome, str) or mapping.has_rows:
        return outcome
    return [[set(part) if isinstance(part, list) else part for part in event] for event in outcome]


@pytest.mark.parametrize("options", MAPPINGS)
@pytest.mark.parametrize("timed", [False, True])
def test_the_kernel_gives_what_the_mapper_gives(options, timed, monkeypatch):
    source = random.Random(options + str(timed))
    values = [spelt(mutated(plain_record(source), source), source) for _ in range(2500)]
    values = [value for value in values if timed or value.decode(errors="ignore").encode() == value]
    times = [source.choice([-1, 0, 1_700_000_000_000]) for _ in values]
    mapping = mapping_of(options)
    assert 0.1 < len(Projection.of(mapping, False).apply(values, times).declined) / len(values) < 0.9
    fast = outcomes(RecordDecoder(mapping, timed=timed).records(values, None, times))
    monkeypatch.setattr(Projection, "of", lambda *_: None)
    slow = outcomes(RecordDecoder(mapping, timed=timed).records(values, None, times))
    for value, one, other in zip(values, fast, slow, strict=True):
        assert unordered(one, mapping) == unordered(other, mapping), value


@pytest.mark.parametrize("options", MAPPINGS)
def test_the_kernel_takes_plain_records(options):
    source = random.Random(1)
    values = [json.dumps(plain_record(source)).encode() for _ in range(200)]
    assert Projection.of(mapping_of(options), False).apply(values, None).declined == []


def test_what_outgrows_the_kernel_is_left_to_the_mapper():
    values = [json.dumps({"v": list(range(size))}).encode() for size in (4096, 4097, 30)]
    values.append(b'{"v": [1, 2], "deep": %b}' % (b"[" * 64 + b"]" * 64))
    assert Projection.of(mapping_of("--vertices-field v"), False).apply(values, None).declined == [1, 3]
    prefixed = mapping_of(f"--vertices-field {'p' * 500}=v")
    assert Projection.of(prefixed, False).apply(values, None).declined == [0, 1, 2, 3]
    assert outcomes(RecordDecoder(prefixed).records(values))[2][0][2][-1] == "p" * 500 + ":29"
