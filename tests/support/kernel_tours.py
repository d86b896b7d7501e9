"""Inputs that are small enough for plain Python, and still lead through the kernels of each part.

`python -m tests.support.kernel_tours NAME` runs one. It checks what it can, and prints what must not depend on whether
the kernels are compiled.
"""

import io
import json
import math
import sys
from itertools import combinations

import numpy as np

from stream_sparsifier import Decoder, Hypergraph, Sparsifier, Window
from stream_sparsifier.audit import audit


def json_lines(records):
    return "\n".join(map(json.dumps, records)).encode()


def random_sets(random, vertices, count, size):
    return [random.choice(vertices, size, replace=False).tolist() for _ in range(count)]


def events_and_state():
    odd = [
        {"op": "add", "id": 'a"\n', "vertices": ["é", "😀", -7], "weight": 0.1 + 0.2, "note": [{"x": None}, True, 1e3]},
        {"id": None, "vertices": [1, 2], "weight": 2.5e-3, "timestamp": "2024-02-29T10:00:00.123+01:00"},
        [{"op": "delete", "vertices": [2, 1], "weight": 2.5e-3}, {"op": "remove", "id": 3}],
        {"id": 4},
    ]
    plain = [{"id": number % 50, "vertices": [number % 7, f"v{number}"], "timestamp": number} for number in range(90)]
    for window in 40, "30ms":
        sparsifier = Sparsifier(engine="spanner", window=window, journal=True)
        journals = []
        for records in plain[:60], plain[60:] + odd:
            print(sparsifier.apply(Decoder().lines(json_lines(records))))
            commit = sparsifier.commit()
            journals.append(commit.journal)
            print(commit.json_lines)
        for restored in Sparsifier.load(None, journals), Sparsifier.load(sparsifier.save()):
            assert set(restored.edges()) == set(sparsifier.edges())
    sparsifier = Sparsifier(engine="spanner")
    sparsifier.insert_arrays(np.arange(3), [0, 2, 4, 7], np.array([1, 2, 2, 1, -3, 40, 5]), weights=[1e16, 1, 3])
    sparsifier.delete_arrays(np.arange(1))
    sparsifier.apply(Decoder(id_from_key=True).records([b'{"vertices": [8, 9]}', None], [b"k", b"2"]))
    print(sparsifier.commit().json_lines)
    sparsifier.clear()
    print(sparsifier.commit().json_lines)


def assert_degrees_within(sparsifier):
    full = sparsifier.input_hypergraph()
    for vertex in full.labels:
        degree = sparsifier.cut([vertex])
        assert abs(full.cut([vertex]) - degree) <= sparsifier.epsilon * (degree + sparsifier.ridge)


def resistance():
    """Compiled code adds floats in another order, so the samples may differ and nothing is printed."""
    random = np.random.default_rng(0)
    groups = [[*pins] for start in (0, 7) for pins in combinations(range(start, start + 7), 3)]
    sets = groups + random_sets(random, 14, 3, 2) + random_sets(random, 14, 3, 9)
    sparsifier = Sparsifier(epsilon=1)
    for number, vertices in enumerate(sets):
        sparsifier.insert(number, vertices)
    sparsifier.commit()
    assert len(sparsifier) < len(sets)
    for numbers in [0, 1], range(2, len(sets), 3):
        sparsifier.delete_arrays(list(numbers))
        sparsifier.insert(None, sets[-1], 1.5)
        sparsifier.repair(dict.fromkeys(range(7), 1.0))
        sparsifier.commit()
        assert_degrees_within(sparsifier)
    sparsifier = Sparsifier.load(sparsifier.save(), max_size=20)
    sparsifier.commit()
    assert len(sparsifier) <= 20
    assert_degrees_within(sparsifier)


def spanner():
    from stream_sparsifier.engines.spanner.decremental.bundle import Chain
    from stream_sparsifier.engines.spanner.decremental.sampling import add_level
    from tests.support.spanner import hyperedges_of

    # The default bundle would take every hyperedge of an input that Python can manage.
    hyperedges = hyperedges_of(random_sets(np.random.default_rng(0), 12, 120, 3))
    chain = Chain(hyperedges, bundle_size=2, k=4, floor=9, forest_count=3)
    assert add_level(chain)
    restored = Chain(hyperedges, bundle_size=2, k=4, floor=9, forest_count=3)
    add_level(restored, chain.stages, chain.forests[0].owner)
    assert (restored.stages == chain.stages).all()
    chain.finish(chain.open_stage)
    for deleted in np.split(np.arange(110), 10):
        print(chain.delete(deleted), chain.stages)


def audit_of_a_known_error():
    sets = [*random_sets(np.random.default_rng(0), 6, 8, 4), [0, 1], [1, 2, 3], [6, 7, 8]]
    for chosen in sets, sets[-3:]:
        full = Hypergraph.from_edges([(vertices, 1.0) for vertices in [*chosen, [0, 6]]])
        sparse = Hypergraph.from_edges([*((vertices, 1.0) for vertices in chosen), ([0, 6], 0.5)])
        report = audit(full, sparse, seconds=math.inf)
        print(f"{report.error:.2f}", report.upper_bound and report.upper_bound.covers)


def foreign_records():
    import fastavro

    from connectors.records.decoder import RecordDecoder
    from connectors.records.formats.avro import AvroReader
    from connectors.records.formats.record import wanted_by
    from connectors.records.rows.sparsifier import RowSparsifier
    from tests.support.records import mapping_of, outcomes

    mapping = mapping_of("--id-field order.no --vertices-field item=lines[].sku --weight-field total")
    order = {"order": {"no": 17}, "lines": [{"sku": "té"}, {"sku": 4}], "total": 2.5, "extras": {"paid": True}}
    print(outcomes(RecordDecoder(mapping).lines(json_lines([order, order | {"total": "12.50"}, {"lines": 3}]))))

    def record(name, **fields):
        return {"type": "record", "name": name, "fields": [{"name": key, "type": fields[key]} for key in fields]}

    schema = record(
        "Order",
        order=record("Key", no="long"),
        lines={"type": "array", "items": record("Line", sku=["string", "int"])},
        total="double",
        extras={"type": "map", "values": "boolean"},
    )
    body = io.BytesIO()
    fastavro.schemaless_writer(body, schema, order)
    print(AvroReader(json.dumps(schema), {}, wanted_by(mapping)).as_json([body.getvalue(), body.getvalue()[:4]]))

    decoder = RecordDecoder(mapping_of("--edge-field basket --vertex-field item"))
    rows = RowSparsifier(engine="spanner", window=Window(5))
    for op, numbers in ("insert", range(40)), ("delete", range(20, 40, 3)):
        rows.apply(decoder.lines(json_lines({"op": op, "basket": n // 4, "item": n % 9} for n in numbers)))
        print(rows.commit().json_lines)
        rows = RowSparsifier.load(rows.save())


def kafka_batches():
    from connectors.kafka.client.admin import Topic
    from connectors.kafka.client.batches import build_batches, encode_headers
    from connectors.kafka.client.records import locate

    topic = Topic("", b"", 1, 2000, compacted=False, expires=False, delete_retention_ms=0, segment_bytes=0)
    headers = [encode_headers([(b"name", b"value")]), encode_headers([])]
    (batch,) = build_batches(topic, 0, [b"key", None], [bytes(300), None], headers)
    print(bytes(batch.body), locate(bytes(batch.body), [(2, 0, 0, False)]))


TOURS = {
    tour.__name__: tour
    for tour in (events_and_state, resistance, spanner, audit_of_a_known_error, foreign_records, kafka_batches)
}

if __name__ == "__main__":
    TOURS[sys.argv[1]]()
