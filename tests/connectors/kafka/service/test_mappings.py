"""The service on records that are not our events."""

import logging
import random

import pytest

from connectors.kafka.service import split_check
from deploy.harness.checks import copy_from, weights
from deploy.harness.pipeline import wait_until
from stream_sparsifier import InputError, Window
from tests.support.records import mapping_of, saved_row_sparsifiers

ROWS = mapping_of("--edge-field basket --vertex-field item")
ORDERS = mapping_of("--id-field no --vertices-field items")


def published(pipeline):
    return weights(copy_from(pipeline.deltas()))


def test_a_topic_that_is_refused_whole_is_not_ready_until_the_options_are_right(pipeline, serve, caplog):
    orders = [{"no": no, "items": ["tea", "milk"]} for no in range(1000)]
    pipeline.create()
    served = serve().consume(orders[:-1])
    assert served.ready
    pipeline.send(orders[-1:])
    served.wait_until(lambda: "all 1000 records" in (served.monitor.health.why_not_ready() or ""))
    (error,) = (record.getMessage() for record in caplog.records if record.levelno == logging.ERROR)
    assert "--id-field no --vertices-field 'items[]'" in error
    served.stop()
    served = serve()
    served.wait_until(lambda: "all 1000 records" in (served.monitor.health.why_not_ready() or ""))
    served.stop()
    served = serve(mapping=ORDERS)
    served.wait_until(lambda: published(pipeline) == {frozenset(["tea", "milk"]): 1000})
    assert served.ready


def test_a_changed_mapping_is_refused_unless_it_is_accepted(pipeline, serve):
    rows = [{"no": 1, "items": ["a", "b"], "basket": 5, "item": "c"}, {"no": 2, "items": [], "basket": 5, "item": "d"}]
    pipeline.create()
    serve(mapping=ORDERS).consume(rows).stop()
    for mapping in ROWS, mapping_of(""):
        message = serve(mapping=mapping).refusal()
        assert "was built with --id-field no --vertices-field items" in message
        assert "--accept-new-mapping" in message
    for mapping, vertices in (ROWS, "cd"), (ORDERS, "ab"), (ROWS, "cd"):
        served = serve(mapping=mapping, accept_new_mapping=True)
        served.wait_until(lambda vertices=vertices: published(pipeline) == {frozenset(vertices): 1})
        served.stop()
    serve(mapping=ROWS).consume([{"op": "delete", "basket": 5, "item": "d"}])
    assert published(pipeline) == {}


def test_rows_without_ids_count_once_through_restarts_and_snapshots(pipeline, serve):
    source = random.Random(0)
    rows = [{"basket": source.randrange(3000), "item": source.randrange(20)} for _ in range(12_000)]
    deletes = [row | {"op": "delete"} for row in rows[:9000]]
    pipeline.create(partitions=2)
    for part in rows, deletes:
        keyed = [(str(row["basket"]), row) for row in part]
        serve(mapping=ROWS, commit_every=200, window=Window(5000)).consume(keyed).stop()
    assert any(pipeline.start_offsets(pipeline.state)), "no snapshot has replaced the first journals"
    baskets = {}
    for row in rows[9000:]:
        baskets.setdefault(row["basket"], set()).add(row["item"])
    expected = weights([(items, 1) for items in baskets.values() if len(items) > 1])
    assert weights(*(each.input_hypergraph() for each in saved_row_sparsifiers(pipeline))) == expected


def test_a_hyperedge_in_two_partitions_of_one_instance_stops_it(pipeline, serve):
    pipeline.create(partitions=2).send([{"basket": 1, "item": "a"}], partition=0)
    served = serve(mapping=ROWS).consume()
    served.wait_until(lambda: len(served.monitor.sparsifiers) == 2)
    pipeline.send([{"basket": 2, "item": "a"}, {"basket": 1, "item": "b"}], partition=1)
    message = served.refusal(InputError)
    assert "partition 1 offset 1: the hyperedge '1' also has rows in partition 0" in message
    assert "keyed by basket" in message


def test_a_hyperedge_in_the_partitions_of_two_instances_stops_one(pipeline, serve, monkeypatch):
    monkeypatch.setattr(split_check, "_SAMPLE_SECONDS", 0.3)
    pipeline.create(partitions=2)
    both = [serve(mapping=ROWS), serve(mapping=ROWS)]
    wait_until(lambda: all(len(served.monitor.sparsifiers) == 1 for served in both), "one partition each")
    for partition, item in enumerate("ab"):
        pipeline.send([{"basket": 1, "item": item}], partition=partition)
    stopped = wait_until(lambda: [served for served in both if served.running.done()], "a refusal")
    assert "also has rows in partition" in stopped[0].refusal(InputError)


def test_a_truncate_that_reaches_one_of_several_partitions_stops_the_service(pipeline, serve):
    mapping = mapping_of("--envelope debezium")
    created = [{"op": "c", "after": {"id": number, "vertices": [number, "x"]}} for number in range(2)]
    pipeline.create(partitions=2).send([created[0], b"?", {"op": "t", "source": {}}, created[1]], partition=0)
    assert "offset 2: the table was truncated" in serve(mapping=mapping).refusal(InputError)
    assert pipeline.committed() == {0: 2}
    serve(mapping=mapping, on_error="skip").consume()
    assert len(published(pipeline)) == 2


@pytest.mark.parametrize("id_from_key", [False, True])
def test_debeziums_deletes_are_never_misread_in_silence(pipeline, serve, id_from_key):
    event = {"id": 7, "vertices": [1, 2]}
    pipeline.create()
    serve(id_from_key=id_from_key).consume([event, event | {"weight": 2, "__deleted": "true"}, ('{"id": 7}', None)])
    assert published(pipeline) == {frozenset([1, 2]): 1}
    unwrapped, tombstone = (dict(each.headers())["sparsifier.message"] for each in pipeline.records(pipeline.rejected))
    assert b"--envelope debezium" in unwrapped
    assert b"--id-field" in tombstone
