"""The kernel against fastavro, which defines the result."""

import io
import json
import random
from decimal import Decimal

import fastavro
import pytest

from connectors.records.formats.avro import AvroReader
from connectors.records.formats.record import wanted_by
from tests.support.records import mapping_of, read, registry_at
from tests.support.servers.scripted_registry import scripted_registry


def record(name, **fields):
    return {"type": "record", "name": name, "fields": [{"name": field, "type": kind} for field, kind in fields.items()]}


SCHEMA = record(
    "Order",
    ID="long",
    note=["null", "string"],
    extras={"type": "map", "values": ["bytes", {"type": "array", "items": "boolean"}]},
    first=record("Line", sku=["string", "int", "null"], hash={"type": "fixed", "name": "Hash", "size": 2}),
    lines={"type": "array", "items": "Line"},
    weight=["null", "double", "float"],
    total={"type": "bytes", "logicalType": "decimal", "precision": 30, "scale": 2},
    at={"type": "long", "logicalType": "timestamp-micros"},
    day={"type": "int", "logicalType": "date"},
    kind={"type": "enum", "name": "Kind", "symbols": ["NEW", "GONE"]},
    paid="boolean",
)
MAPPINGS = [
    "--vertices-field lines[].sku,first.sku",
    "--vertices-field lines[].sku --weight-field total --timestamp-field at --op-field kind --delete-value gone",
    "--edge-field ID --vertex-field first.sku --timestamp-field day --op-field paid --delete-value true",
]


def order(source):
    def line():
        return {"sku": source.choice(["tea", "é€😀", 'a"b', "", -7, 2**31 - 1, None, *"abcdef"]), "hash": b"\xff\0"}

    return {
        "ID": source.choice([0, -5, 2**61, 2**63 - 1, 1, 2, 3]),
        "note": source.choice([None, "a\nb", "ü"]),
        "extras": dict(source.sample([("a", b"\xff"), ("b", [True, False]), ("", [])], source.randrange(3))),
        "first": line(),
        "lines": [line() for _ in range(source.randrange(4))],
        "weight": source.choice([None, 0.1, 1.2345678901234567e-8, ("float", 0.1), 3.0, float("nan"), -1.0]),
        "total": Decimal(source.choice(["0", "2.50", "1234567890123456.78", "-1", "1e25", "0.01"])),
        "at": source.choice([0, 1_700_000_000_123_456, 999, -1, 2**60]),
        "day": source.choice([0, 19_000, 19_001, 2**31 - 1]),
        "kind": source.choice(["NEW", "NEW", "GONE"]),
        "paid": source.random() < 0.3,
    }


def bodies(source, count):
    schema = fastavro.parse_schema(SCHEMA)
    for _ in range(count):
        stream = io.BytesIO()
        fastavro.schemaless_writer(stream, schema, order(source))
        data = bytearray(stream.getvalue())
        if source.random() < 0.4:
            at = source.randrange(len(data))
            data[at : at + source.randrange(2)] = source.randbytes(source.randrange(2))
        yield bytes(data)


def unordered(outcome):
    return (
        outcome if isinstance(outcome, str) else [[set(p) if type(p) is list else p for p in each] for each in outcome]
    )


@pytest.mark.parametrize("options", MAPPINGS)
def test_the_kernel_gives_what_fastavro_gives(options, monkeypatch):
    values = list(bodies(random.Random(options), 4000))
    texts = AvroReader(json.dumps(SCHEMA), {}, wanted_by(mapping_of(options))).as_json(values)
    assert 0.2 < sum(map(bool, texts)) / len(texts) < 0.9
    framed = [b"\0\0\0\0\1" + value for value in values]
    with scripted_registry() as server:
        server.answers["/schemas/ids/1"] = 200, {"schema": json.dumps(SCHEMA)}
        fast = read(options, *framed, registry=registry_at(server.url))
        monkeypatch.setattr(AvroReader, "as_json", lambda _, values: [b""] * len(values))
        slow = read(options, *framed, registry=registry_at(server.url))
    for value, one, other in zip(values, fast, slow, strict=True):
        assert unordered(one) == unordered(other), value


def test_blocks_with_sizes_and_only_the_wanted_fields():
    schema = record("Event", vertices={"type": "array", "items": "int"}, note="string")
    reader = AvroReader(json.dumps(schema), {}, wanted_by(mapping_of("")))
    assert reader.as_json([b"\x03\x04\x02\x04\x02\x06\x00\x02x", b""]) == [b'{"vertices":[1,2,3]}', b""]


def test_a_time_that_is_also_a_vertex_is_left_to_fastavro():
    options = "--vertices-field day,ID --timestamp-field day"
    reader = AvroReader(json.dumps(SCHEMA), {}, wanted_by(mapping_of(options)))
    assert not any(reader.as_json(list(bodies(random.Random(0), 20))))
