"""What foreign records cost an event, beside our own events and a bare fastavro loop: the least of some runs of each.

Every case holds the same baskets. Times are processor time. "In all" adds applying and committing to decoding.
"""

import argparse
import io
import json
import time

import fastavro
from google.protobuf import message_factory

from benchmarks.comparing import print_header, print_row
from connectors.records.decoder import RecordDecoder
from connectors.records.errors import SchemaPending
from connectors.records.formats.protobuf_files import file_descriptors
from connectors.records.formats.registry import Schema
from connectors.records.mapping.options import Mapping
from connectors.records.mapping.paths import parse_paths
from connectors.records.sparsifiers import new_sparsifier
from stream_sparsifier import Decoder
from stream_sparsifier.workloads import baskets

BATCH_RECORDS = 5000
FRAME = b"\0\0\0\0\1"
ORDERS = Mapping(id_field=parse_paths("order.no"), vertices_field=parse_paths("lines[].sku"))
ROW_FIELDS = {"id_field": parse_paths("id"), "edge_field": parse_paths("order_id"), "vertex_field": parse_paths("sku")}
PROTO = """syntax = "proto3";
message Order { Head order = 1; repeated Line lines = 2; }
message Head { int64 no = 1; string customer = 2; }
message Line { string sku = 1; int32 quantity = 2; }"""


def avro_record(name, **fields):
    return {"type": "record", "name": name, "fields": [{"name": field, "type": kind} for field, kind in fields.items()]}


AVRO = avro_record(
    "Order",
    order=avro_record("Head", no="long", customer="string"),
    lines={"type": "array", "items": avro_record("Line", sku="string", quantity="int")},
)


class OneSchema:
    """Stands in for a registry, which is asked only once."""

    address = "memory"

    def __init__(self, text, kind):
        self._schema = Schema(text, kind)

    def schema(self, schema_id):
        return self._schema


def as_json(values):
    return [json.dumps(value, separators=(",", ":")).encode() for value in values]


def as_avro(orders):
    schema = fastavro.parse_schema(AVRO)
    for order in orders:
        data = io.BytesIO()
        fastavro.schemaless_writer(data, schema, order)
        yield FRAME + data.getvalue()


def as_protobuf(orders):
    order_class = message_factory.GetMessages(list(file_descriptors(PROTO, {})))["Order"]
    return [FRAME + b"\0" + order_class(**order).SerializeToString() for order in orders]


def bare_avro(values):
    schema = fastavro.parse_schema(AVRO)
    started = time.process_time()
    for value in values:
        fastavro.schemaless_reader(io.BytesIO(value[5:]), schema, None)
    return time.process_time() - started


def seconds_of(decoder, mapping, values):
    """Of decoding, and in all."""
    sparsifier = new_sparsifier(mapping)
    decoding = 0.0
    started = time.process_time()
    for start in range(0, len(values), BATCH_RECORDS):
        before = time.process_time()
        batch = decoder.records(values[start : start + BATCH_RECORDS])
        decoding += time.process_time() - before
        assert not sparsifier.apply(batch)
        if sparsifier.pending_events >= sparsifier.suggested_commit_every:
            sparsifier.commit()
    sparsifier.commit()
    return decoding, time.process_time() - started


def decoder_for(mapping, values, registry=None):
    """With its schema fetched and its kernels loaded."""
    decoder = RecordDecoder(mapping, registry)
    while True:
        try:
            seconds_of(decoder, mapping, values[:10])
            return decoder, mapping, values
        except SchemaPending:
            continue


def cases(count):
    items = [[f"sku-{item}" for item in basket] for basket in baskets(count, 1600)]
    events = as_json({"id": no, "vertices": skus} for no, skus in enumerate(items))
    orders = [
        {"order": {"no": no, "customer": f"c{no % 977}"}, "lines": [{"sku": sku, "quantity": 1} for sku in skus]}
        for no, skus in enumerate(items)
    ]
    flat = as_json({"no": no, "items": skus} for no, skus in enumerate(items))
    lines = [(no, sku) for no, skus in enumerate(items) for sku in skus][:count]
    rows = [{"id": line, "order_id": no, "sku": sku, "quantity": 1} for line, (no, sku) in enumerate(lines)]
    source = {"connector": "postgresql", "ts_ms": 1_700_000_000_000, "table": "order_lines", "lsn": 24_023_128}
    changes = as_json({"before": None, "after": row, "source": source, "op": "c"} for row in rows)
    return {
        "events, by `Decoder`": (Decoder(), Mapping(), events),
        "events, as the commands read them": decoder_for(Mapping(), events),
        "JSON, renamed": decoder_for(Mapping(id_field=parse_paths("no"), vertices_field=parse_paths("items")), flat),
        "JSON, nested orders": decoder_for(ORDERS, as_json(orders)),
        "JSON, rows": decoder_for(Mapping(**ROW_FIELDS), as_json(rows)),
        "JSON, Debezium's rows": decoder_for(Mapping(envelope="debezium", **ROW_FIELDS), changes),
        "Avro": decoder_for(ORDERS, list(as_avro(orders)), OneSchema(json.dumps(AVRO), "AVRO")),
        "Protobuf": decoder_for(ORDERS, as_protobuf(orders), OneSchema(PROTO, "PROTOBUF")),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=100_000)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    all_cases = cases(options.records)
    runs = {name: [] for name in all_cases}
    bare = []
    for _ in range(options.runs):
        for name, case in all_cases.items():
            runs[name].append(seconds_of(*case))
        bare.append(bare_avro(all_cases["Avro"][2]))
    least = {name: [min(column) for column in zip(*seconds, strict=True)] for name, seconds in runs.items()}
    native = least["events, by `Decoder`"]
    print_header("records", "bytes", "decoding, µs", "times native", "in all, µs", "times native")
    for name, seconds in least.items():
        cells = [sum(map(len, all_cases[name][2])) // options.records]
        for ours, theirs in zip(seconds, native, strict=True):
            cells += f"{1e6 * ours / options.records:.2f}", f"{ours / theirs:.2f}"
        print_row(name, *cells)
    decoding, in_all = (seconds / min(bare) for seconds in least["Avro"])
    print(f"\nA bare fastavro loop takes {1e6 * min(bare) / options.records:.2f} µs.", end=" ")
    print(f"Our Avro takes {decoding:.2f} times that for decoding, and {in_all:.2f} times in all.")


if __name__ == "__main__":
    main()
