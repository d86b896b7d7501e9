"""Logins, faults and odd schemas, on a scripted registry."""

import base64
import io
import json
import random
import sys
import uuid

import fastavro
import pytest
from confluent_kafka import Producer
from confluent_kafka.schema_registry import header_schema_id_serializer
from confluent_kafka.schema_registry.serde import SchemaId
from confluent_kafka.serialization import MessageField, SerializationContext

from connectors.cli.options.records import registry_from
from connectors.errors import OperationError
from connectors.records.decoder import RecordDecoder
from connectors.records.errors import RegistryUnavailable
from deploy.harness.checks import copy_from, weights
from stream_sparsifier import InputError
from tests.support.programs import output_of, require
from tests.support.records import mapping_of, outcomes, read, read_one, registry_at
from tests.support.servers.scripted_registry import scripted_registry

FRAME = b"\0\0\0\0\1"
EVENT = {
    "type": "record",
    "name": "Event",
    "fields": [{"name": "id", "type": "long"}, {"name": "vertices", "type": {"type": "array", "items": "string"}}],
}
EXPECTED = [("insert", "7", ["a", "b"])]


def avro_bytes(schema, value):
    data = io.BytesIO()
    fastavro.schemaless_writer(data, schema, value)
    return data.getvalue()


BODY = avro_bytes(EVENT, {"id": 7, "vertices": ["a", "b"]})


def answer(schema, **more):
    return 200, {"schema": schema if isinstance(schema, str) else json.dumps(schema), **more}


@pytest.fixture
def server():
    with scripted_registry() as server:
        server.answers["/schemas/ids/1"] = answer(EVENT)
        yield server


def test_a_schema_is_fetched_once(server):
    registry = registry_at(server.url + "/")
    for _ in range(2):
        assert read("", FRAME + BODY, FRAME + BODY, registry=registry) == [EXPECTED] * 2
    assert server.requests == ["/schemas/ids/1"]


def test_the_service_reads_ids_and_guids_in_headers(server, pipeline, serve):
    guid = str(uuid.uuid4())
    server.answers[f"/schemas/guids/{guid}"] = answer(EVENT)
    context = SerializationContext(pipeline.input, MessageField.VALUE, [])
    value = header_schema_id_serializer(BODY, context, SchemaId("AVRO", 1, guid))
    producer = Producer(pipeline.create().client_settings)
    producer.produce(pipeline.input, value, headers=context.headers)
    # This body begins with a zero, as a frame would.
    other = avro_bytes(EVENT, {"id": 0, "vertices": ["b", "c"]})
    producer.produce(pipeline.input, other, headers=[("trace", b"1"), ("__value_schema_id", FRAME)])
    producer.flush()
    serve(registry=registry_at(server.url)).consume()
    assert weights(copy_from(pipeline.deltas())) == {frozenset("ab"): 1, frozenset("bc"): 1}


@pytest.mark.parametrize(
    "fault",
    [(500, {}), (429, ""), (403, {}), (404, "<html>"), (404, {"error_code": 404}), (200, "<html>"), (200, {"a": 1})],
)
def test_a_fault_of_the_registry_is_no_verdict_on_the_record(server, fault):
    server.answers["/schemas/ids/1"] = fault
    with pytest.raises(RegistryUnavailable, match=f"HTTP {fault[0]}"):
        read("", FRAME + BODY, registry=registry_at(server.url))


def test_an_id_that_was_unknown_is_asked_for_again_in_the_next_batch(server):
    decoder = RecordDecoder(mapping_of(""), registry_at(server.url))
    decoder._deserializer.schemas.begin_attempt = lambda begin=decoder._deserializer.schemas.begin_attempt: begin(60)
    values = [b"\0\0\0\0\2" + BODY] * 3
    assert [refusal.cause for refusal in decoder.records(values).refusals] == ["schema"] * 3
    server.answers["/schemas/ids/2"] = answer(EVENT)
    assert outcomes(decoder.records(values)) == [EXPECTED] * 3
    assert len(server.requests) == 2


def test_only_the_configured_url_is_contacted(server, monkeypatch):
    with scripted_registry() as other:
        for name in ("http_proxy", "HTTP_PROXY", "all_proxy"):
            monkeypatch.setenv(name, other.url)
        registry = registry_at(server.url)
        server.answers["/schemas/ids/1"] = 302, f"{other.url}/schemas/ids/1"
        with pytest.raises(RegistryUnavailable, match="redirects are not followed"):
            read("", FRAME + BODY, registry=registry)
        server.answers["/schemas/ids/1"] = answer({"$ref": f"{other.url}/event.json"}, schemaType="JSON")
        assert read_one("", FRAME + b'{"id": 7, "vertices": ["a", "b"]}', registry=registry) == EXPECTED
        for subject, path in ((f"{other.url}/x?y", "http%3A%2F%2F127"), ("..", "%2E%2E/")):
            references = [{"name": "x", "subject": subject, "version": 1}]
            server.answers["/schemas/ids/1"] = answer(EVENT, references=references)
            assert "has no version 1 of the subject" in read_one("", FRAME + BODY, registry=registry_at(server.url))
            assert server.requests[-1].startswith(f"/subjects/{path}")
        assert other.requests == []


def test_basic_authentication_over_mutual_tls(tmp_path):
    pem = str(tmp_path / "both.pem")
    subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", pem]
    output_of(require("openssl", "openssl"), "req", "-x509", *key, *subject, "-out", pem)
    (tmp_path / "password").write_text("se:cr@t\n")
    with scripted_registry(pem) as server:
        server.answers["/schemas/ids/1"] = answer(EVENT)
        server.login = "Basic " + base64.b64encode(b"ann:se:cr@t").decode()
        given = {"username": "ann", "password_file": str(tmp_path / "password"), "ca_file": pem}
        given |= {"certificate_file": pem, "key_file": None}
        options = {"schema_registry": server.url} | {f"schema_registry_{name}": value for name, value in given.items()}
        assert read_one("", FRAME + BODY, registry=registry_from(options)) == EXPECTED
        tls = {"ca_file": pem, "certificate_file": pem}
        with_login = server.url.replace("//", "//ann:se%3Acr%40t@")
        assert read_one("", FRAME + BODY, registry=registry_at(with_login, **tls)) == EXPECTED
        for registry, complaint in (
            (registry_at(with_login.replace("cr", "CR"), **tls), "HTTP 401"),
            (registry_at(with_login), "is not trusted"),
            (registry_at(with_login, ca_file=pem), "does not answer"),
        ):
            with pytest.raises(RegistryUnavailable, match=complaint) as caught:
                read("", FRAME + BODY, registry=registry)
            assert "ann" not in str(caught.value)


@pytest.mark.parametrize("url", ["registry:8081", "file:///etc", "http://ann:secret@a:x", "http://a,b", "http://"])
def test_a_bad_url_is_refused_without_being_shown(url):
    with pytest.raises(InputError, match="takes one URL") as caught:
        registry_at(url)
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize(
    ("kind", "text"), [("AVRO", "{"), ("AVRO", '"Nothing"'), ("PROTOBUF", "message {"), ("XSD", "")]
)
def test_a_schema_that_cannot_be_parsed_refuses_its_records(server, kind, text):
    server.answers["/schemas/ids/1"] = answer(text, schemaType=kind)
    assert f"schema 1 cannot be read as {kind}" in read_one("", FRAME + BODY, registry=registry_at(server.url))


def test_a_missing_extra_stops_the_run_and_names_its_command(server, monkeypatch):
    monkeypatch.delitem(sys.modules, "connectors.records.formats.avro", raising=False)
    monkeypatch.setitem(sys.modules, "fastavro", None)
    with pytest.raises(OperationError, match=r"pip install '\.\[avro\]'"):
        read("", FRAME + BODY, registry=registry_at(server.url))


def test_confluents_own_protobuf_types_and_options(server):
    from confluent_kafka.schema_registry.confluent.types.decimal_pb2 import Decimal

    text = """syntax = "proto3"; import "confluent/meta.proto"; import "confluent/type/decimal.proto";
        import "google/type/date.proto";
        message Event {
          confluent.type.Decimal weight = 1 [(confluent.field_meta) = {params: [{key: "scale", value: "2"}]}];
          repeated int32 vertices = 2;
          google.type.Date day = 3;
        }"""
    server.answers["/schemas/ids/1"] = answer(text, schemaType="PROTOBUF")
    weight = Decimal(value=b"\0\xfa", scale=2).SerializeToString()
    value = FRAME + b"\0\x0a" + bytes([len(weight)]) + weight + b"\x12\x02\x01\x02"
    assert read_one("", value, registry=registry_at(server.url)) == [("insert", None, [1, 2], 2.5)]


def test_a_change_event_in_avro(server):
    columns = {
        "id": "long",
        "tags": {"type": "array", "items": "string"},
        "day": {"type": "int", "connect.name": "io.debezium.time.Date"},
    }
    row = {
        "type": "record",
        "name": "Value",
        "fields": [{"name": name, "type": kind} for name, kind in columns.items()],
    }
    sides = [{"name": "before", "type": ["null", row]}, {"name": "after", "type": ["null", "Value"]}]
    schema = {
        "type": "record",
        "name": "Envelope",
        "namespace": "shop",
        "fields": [*sides, {"name": "op", "type": "string"}],
    }
    server.answers["/schemas/ids/1"] = answer(schema)
    value = FRAME + avro_bytes(schema, {"before": None, "after": {"id": 7, "tags": ["a", "b"], "day": 1}, "op": "c"})
    options = "--envelope debezium --vertices-field tags --timestamp-field day"
    assert read_one(options, value, registry=registry_at(server.url)) == [("insert", "7", ["a", "b"], 1, 86_400_000)]


def test_damaged_avro_is_only_ever_refused(server):
    more = [
        {"name": "next", "type": ["null", "Event"]},
        {"name": "weight", "type": ["null", "double", {"type": "enum", "name": "Size", "symbols": ["S"]}]},
        {"name": "nothing", "type": {"type": "array", "items": "null"}},
    ]
    schema = EVENT | {"fields": EVENT["fields"] + more}
    server.answers["/schemas/ids/1"] = answer(schema)
    body = avro_bytes(schema, {"id": 7, "vertices": ["a", "b"], "next": None, "weight": 2.5, "nothing": []})
    source = random.Random(0)
    values = [FRAME + bytes(source.choice([byte] * 9 + [source.randrange(256)]) for byte in body) for _ in range(2000)]
    endless_list = body[:-1] + b"\xfe" * 8 + b"\x01\0"
    deep_chain = b"\0\0\2" * 200_000
    results = read("", *values, FRAME + endless_list, FRAME + deep_chain, registry=registry_at(server.url))
    assert 200 < sum(isinstance(result, str) for result in results) < 1900
    assert all("not valid Avro" in result for result in results[-2:])


def test_the_service_outlasts_a_failing_registry_and_takes_its_options_from_the_environment(server, pipeline):
    server.answers["/schemas/ids/1"] = 503, ""
    pipeline.create().send([FRAME + BODY])
    environment = {"SPARSIFIER_SCHEMA_REGISTRY": server.url, "SPARSIFIER_VERTICES_FIELD": "vertices, order=id"}
    instance = pipeline.start(environment=environment)
    instance.wait_until(lambda: "answers HTTP 503" in instance.get("/readyz")[1], "the reason")
    assert instance.get("/healthz")[0] == 200
    server.answers["/schemas/ids/1"] = answer(EVENT)
    pipeline.wait_consumed()
    instance.wait_ready()
    assert weights(copy_from(pipeline.deltas())) == {frozenset(["a", "b", "order:7"]): 1}
    assert pipeline.records(pipeline.rejected) == []
