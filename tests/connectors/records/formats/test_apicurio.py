"""Records from confluent-kafka's serializers, with their schemas in a real registry."""

import importlib
import json
import signal
import subprocess
import sys
import uuid
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from click.testing import CliRunner
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

from connectors.cli.main import cli
from connectors.records.errors import RegistryUnavailable
from deploy.harness.checks import copy_from, weights
from tests.support.records import mapping_of, read, read_one, registry_at
from tests.support.servers.apicurio import apicurio

ORDERS = "--id-field no --vertices-field lines[].sku"
EXPECTED = [("insert", "7", ["tea", "milk"])]
ORDER = {"no": 7, "lines": [{"sku": "tea"}, {"sku": "milk"}]}
MOMENT = datetime(2024, 1, 1, tzinfo=UTC)
MOMENT_MS = 1_704_067_200_000


def avro_record(name, **fields):
    fields = [{"name": field, "type": kind} for field, kind in fields.items()]
    return {"type": "record", "name": name, "namespace": "shop", "fields": fields}


LINE_SCHEMA = avro_record("Line", sku="string")
ORDER_SCHEMA = avro_record("Order", no="long", lines={"type": "array", "items": LINE_SCHEMA})

LINE_PROTO = 'syntax = "proto3"; package parts; message Line { string sku = 1; }'
ORDER_PROTO = """
syntax = "proto3";
package shop;
import "parts/line.proto";
import "google/protobuf/timestamp.proto";
import "google/protobuf/wrappers.proto";
message Key { int64 no = 1; }
message Events {
  enum Kind { PLACED = 0; CANCELLED = 1; }
  message Order {
    int64 no = 1;
    repeated parts.Line lines = 2;
    google.protobuf.Timestamp at = 3;
    google.protobuf.DoubleValue total = 4;
    Kind kind = 5;
    map<string, int64> cards = 6;
    Order replaces = 7;
  }
}
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with apicurio(tmp_path_factory.mktemp("apicurio")) as server:
        yield server


@pytest.fixture
def client(server):
    return SchemaRegistryClient({"url": server.url, "timeout": 120})


@pytest.fixture
def registry(server):
    return registry_at(server.url)


@pytest.fixture
def topic():
    return f"orders-{uuid.uuid4().hex[:8]}"


def serialized(serializer, topic, value, field=MessageField.VALUE):
    return serializer(value, SerializationContext(topic, field))


def avro(client, schema, references=()):
    config = {"subject.name.strategy.type": "TOPIC"}
    return AvroSerializer(client, Schema(json.dumps(schema), "AVRO", list(references)), conf=config)


def test_avro_with_keys_and_an_evolving_schema(client, registry, topic):
    second = avro_record("Order", note=["null", "string"], lines=ORDER_SCHEMA["fields"][1]["type"], no="long")
    values = [serialized(avro(client, schema), topic, ORDER | {"note": "x"}) for schema in (ORDER_SCHEMA, second)]
    key = serialized(avro(client, avro_record("Key", no="long")), topic, {"no": 7}, MessageField.KEY)
    assert values[0][:5] != values[1][:5]
    assert read(ORDERS, *values, None, keys=[key] * 3, registry=registry) == [EXPECTED, EXPECTED, [("delete", "7")]]
    text_key = serialized(avro(client, {"type": "string"}), f"{topic}-text", "7", MessageField.KEY)
    assert read_one("--id-field @key --vertices-field lines[].sku", values[0], text_key, registry=registry) == EXPECTED


def test_avro_with_a_reference_and_logical_types(client, registry, topic):
    line = avro_record("Line", sku="string", day={"type": "int", "logicalType": "date"})
    client.register_schema(f"{topic}-line", Schema(json.dumps(line), "AVRO"))
    schema = avro_record(
        "Order",
        no="long",
        lines={"type": "array", "items": "shop.Line"},
        total=["null", {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}],
        at={"type": "long", "logicalType": "timestamp-micros"},
        never={"type": "long", "logicalType": "timestamp-micros"},
    )
    serializer = avro(client, schema, [SchemaReference("shop.Line", f"{topic}-line", 1)])
    order = {"no": 7, "lines": [{"sku": "tea", "day": date(2024, 1, 1)}], "total": Decimal("2.50"), "at": MOMENT}
    value = serialized(serializer, topic, order | {"never": 2**63 - 1})
    options = f"{ORDERS},lines[].day --weight-field total --timestamp-field at"
    assert read_one(options, value, registry=registry) == [("insert", "7", ["tea", "2024-01-01"], 2.5, MOMENT_MS)]


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("proto")
    (folder / "parts").mkdir()
    (folder / "parts" / "line.proto").write_text(LINE_PROTO)
    (folder / "order.proto").write_text(ORDER_PROTO)
    command = [sys.executable, "-m", "grpc_tools.protoc", "-I.", "--python_out=.", "parts/line.proto", "order.proto"]
    subprocess.run(command, cwd=folder, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return importlib.import_module("order_pb2")


@pytest.mark.parametrize("registered_as", ["descriptor", "text"])
def test_protobuf_with_references_nested_messages_and_well_known_types(
    client, registry, topic, messages, registered_as
):
    order = messages.Events.Order(**ORDER, at=MOMENT, total={"value": 2.5}, cards={"main": 2**60})
    serializer = ProtobufSerializer(type(order), client, {"subject.name.strategy.type": "TOPIC"})
    values = [serialized(serializer, topic, each) for each in (order, type(order)(no=7, kind="CANCELLED"))]
    key = serialized(ProtobufSerializer(messages.Key, client), topic, messages.Key(no=7), MessageField.KEY)
    if registered_as == "text":  # As Java's serializer does it.
        client.register_schema(f"{topic}-line", Schema(LINE_PROTO, "PROTOBUF"))
        references = [SchemaReference("parts/line.proto", f"{topic}-line", 1)]
        schema_id = client.register_schema(f"{topic}-text", Schema(ORDER_PROTO, "PROTOBUF", references))
        key, *values = (b"\0" + schema_id.to_bytes(4) + data[5:] for data in (key, *values))
    assert ("message" in registry.schema(int.from_bytes(key[1:5])).text) == (registered_as == "text")
    options = f"{ORDERS},cards.main --weight-field total --timestamp-field at --op-field kind --delete-value cancelled"
    assert read(options, *values, None, keys=[key] * 3, registry=registry) == [
        [("insert", "7", ["tea", "milk", 2**60], 2.5, MOMENT_MS)],
        [("delete", "7")],
        [("forget", "7")],
    ]
    for damaged in values[0][:-1], values[0][:5] + b"\x02\x10", values[0][:5] + b"\xff" * 9:
        assert "Protobuf" in read_one(options, damaged, registry=registry)


def test_json_schema_beside_plain_json(client, registry, topic):
    schema = json.dumps({"title": "Order", "type": "object", "properties": {"no": {"type": "integer"}}})
    value = serialized(JSONSerializer(schema, client), topic, ORDER)
    assert read(ORDERS, value, ORDER, registry=registry) == [EXPECTED, EXPECTED]


def test_an_unknown_id_and_a_corrupt_record_are_refused_but_a_wrong_url_is_no_verdict(server, client, registry, topic):
    value = serialized(avro(client, ORDER_SCHEMA), topic, ORDER)
    unknown, cut, longer = read(ORDERS, b"\0\0\x09\0\0" + value[5:], value[:-3], value + b"x", registry=registry)
    assert unknown == "the schema registry has no schema 589824"
    assert "not valid Avro" in cut
    assert "left over" in longer
    for url in server.url.removesuffix("/apis/ccompat/v6"), server.url + "/wrong", server.url.removesuffix("/v6"):
        with pytest.raises(RegistryUnavailable):
            read(ORDERS, value, registry=registry_at(url))


def test_the_service_waits_for_a_registry_that_hangs(server, client, registry, pipeline, serve):
    serializer = avro(client, ORDER_SCHEMA)
    orders = [{"no": no, "lines": [{"sku": "tea"}, {"sku": f"item-{no}"}]} for no in range(20)]
    values = [serialized(serializer, pipeline.input, order) for order in orders]
    pipeline.create().send([*values, b"\0\0\x09\0\0\x02", values[0][:-3]])
    server.process.send_signal(signal.SIGSTOP)
    try:
        served = serve(mapping=mapping_of(ORDERS), registry=registry)
        served.wait_until(lambda: "schema registry" in (served.monitor.health.why_not_ready() or ""))
        assert served.monitor.health.why_unhealthy() is None
        assert pipeline.committed() == {}
    finally:
        server.process.send_signal(signal.SIGCONT)
    served.consume()
    assert served.ready
    assert weights(copy_from(pipeline.deltas())) == {frozenset(["tea", f"item-{no}"]): 1 for no in range(20)}
    causes = [dict(record.headers())["sparsifier.cause"] for record in pipeline.records(pipeline.rejected)]
    assert causes == [b"schema", b"syntax"]

    preview = ["preview", "--bootstrap-servers", pipeline.servers, "--input", pipeline.input]
    assert "add --schema-registry URL" in CliRunner().invoke(cli, preview).stdout
    shown = CliRunner().invoke(cli, [*preview, "--schema-registry", server.url]).stdout
    assert '{"no": 0, "lines": [{"sku": "tea"}, {"sku": "item-0"}]}' in shown
    assert "read 20:\n\n    --id-field no --vertices-field 'lines[].sku'\n" in shown
