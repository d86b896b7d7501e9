"""The service when nothing goes wrong with Kafka."""

import json
import time
from itertools import pairwise

import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import ConfigResource

from connectors.kafka.client.producer import TransactionalProducer
from connectors.kafka.service import session
from deploy.harness.checks import assert_exactly_once, churn, copy_from, input_of, weights
from stream_sparsifier import InputError, Sparsifier, Window

HOUR = 3600.0


def path(count, start=0):
    return [{"id": number, "vertices": [number, number + 1]} for number in range(start, start + count)]


def test_deltas_are_keyed_compacted_and_followed_by_tombstones(pipeline, serve):
    pipeline.create()
    serve().consume(path(3)).consume([{"op": "delete", "id": 1}])
    *adds, remove, tombstone = records = pipeline.records(pipeline.output)
    assert [json.loads(record.value())["op"] for record in (*adds, remove)] == ["add", "add", "add", "remove"]
    assert all(record.key().decode() == json.loads(record.value())["id"] for record in records[:-1])
    assert (tombstone.key(), tombstone.value()) == (remove.key(), None)
    assert json.loads(remove.value())["offset"] == 4
    (described,) = pipeline.admin.describe_configs([ConfigResource("topic", pipeline.output)]).values()
    configs = {name: entry.value for name, entry in described.result().items()}
    assert (configs["cleanup.policy"], configs["min.compaction.lag.ms"]) == ("compact", "3600000")


def test_the_deltas_are_those_of_the_library_at_the_same_commit_points(pipeline, serve):
    events = [event for event in churn(3000) if isinstance(event, dict)][:2000]
    pipeline.create().send(events)
    serve(commit_every=400, commit_interval=HOUR, seed=5).consume()
    twin, expected = Sparsifier(seed=5), []
    twin.commit()
    for number, event in enumerate(events, 1):
        twin.delete(event["id"]) if "op" in event else twin.insert(**event)
        if number % 400 == 0:
            expected += twin.commit().json_lines.splitlines()
    assert [record.value() for record in pipeline.records(pipeline.output) if record.value()] == expected


@pytest.mark.parametrize("commit_every", [None, 5000])
def test_commits_grow_under_a_backlog_unless_their_size_is_set(pipeline, serve, commit_every):
    events = [{"vertices": [number % 7, 7 + number % 5]} for number in range(100_000)]
    pipeline.create().send(events[start : start + 100] for start in range(0, len(events), 100))
    served = serve(commit_every=commit_every, commit_interval=2).consume().stop()
    totals = [commit.stats.inserts for commit in served.monitor.commits]
    largest = max(after - before for before, after in pairwise(totals))
    assert largest == 5000 if commit_every else largest >= 20_000
    assert_exactly_once(pipeline, events, audit_seconds=1)


def test_the_end_of_a_backlog_does_not_wait_for_the_interval(pipeline, serve):
    pipeline.create().send([path(100, start) for start in range(0, 5100, 100)])
    serve(commit_interval=HOUR).consume()
    assert sorted({delta["offset"] for delta in pipeline.deltas()}) == [50, 51]


def test_a_commit_never_falls_inside_a_record(pipeline, serve):
    pipeline.create().send([path(7, start) for start in range(0, 28, 7)])
    serve(commit_every=10, commit_interval=HOUR).consume()
    assert [(delta["commit"], delta["offset"]) for delta in pipeline.deltas()] == [(1, 2)] * 14 + [(2, 4)] * 14


def test_each_partition_has_its_own_sparsifier_and_output_partition(pipeline, serve):
    events = churn(3000)
    pipeline.create(partitions=3)
    serve(output_partitions=2, commit_every=300).consume(events)
    places = {
        (json.loads(r.value())["partition"], r.partition()) for r in pipeline.records(pipeline.output) if r.value()
    }
    assert places == {(0, 0), (1, 1), (2, 0)}
    assert_exactly_once(pipeline, events)


def test_stopping_commits_what_was_applied(pipeline, serve):
    pipeline.create().send(path(5))
    served = serve(commit_interval=HOUR).wait_ready()
    served.wait_until(lambda: served.monitor.sparsifiers[0].pending_events == 5)
    assert not pipeline.deltas()
    served.stop()
    assert len(pipeline.deltas()) == 5


def test_aborted_input_is_ignored_and_markers_leave_no_lag(pipeline, serve):
    pipeline.create()
    upstream = Producer(pipeline.client_settings | {"transactional.id": f"{pipeline.group}-upstream"})
    upstream.init_transactions()
    for event, end in zip(path(3), ("commit", "abort", "abort"), strict=True):
        upstream.begin_transaction()
        upstream.produce(pipeline.input, json.dumps(event))
        upstream.flush()
        getattr(upstream, f"{end}_transaction")()
    served = serve()
    served.wait_until(lambda: pipeline.committed() == {0: 6})
    assert [delta["vertices"] for delta in pipeline.deltas()] == [[0, 1]]


def test_keys_name_hyperedges_only_when_asked(pipeline, serve):
    records = [("a", {"vertices": [1, 2]}), ("b", {"vertices": [2, 3]}), ("a", None), ("never", None)]
    pipeline.create().send(records)
    serve(id_from_key=True).consume()
    assert weights(copy_from(pipeline.deltas())) == {frozenset({2, 3}): 1}


def test_refused_records_are_dead_letters_with_their_cause(pipeline, serve):
    pipeline.create()
    sender = Producer(pipeline.client_settings)
    sender.produce(pipeline.input, b"\xff not JSON", b"key", headers=[("trace", b"7"), ("empty", None)])
    sender.flush()
    bad = [{"id": "w", "vertices": [1, 2], "weight": -1}, [*path(1, 9), {"id": "no vertices"}], ("0", None)]
    serve().consume([*path(1), *bad, *path(1, 1)])
    letters = pipeline.records(pipeline.rejected)
    headers = [dict(letter.headers()) for letter in letters]
    assert [each["sparsifier.cause"] for each in headers] == [b"syntax", b"weight", b"field", b"tombstone"]
    assert [each["sparsifier.offset"] for each in headers] == [b"0", b"2", b"3", b"4"]
    assert (letters[0].key(), letters[0].value()) == (b"key", b"\xff not JSON")
    assert (headers[0]["trace"], headers[0]["empty"]) == (b"7", None)
    assert b"--id-from-key" in headers[3]["sparsifier.message"]
    assert_exactly_once(pipeline, path(2))


def test_huge_records_are_dead_letters_cut_to_fit(pipeline, serve):
    pipeline.create(max_message_bytes=4_000_000)
    pipeline.send([b"x" * 3_000_000], **{"message.max.bytes": 10**8})
    pipeline.send([b"[" * 40_000_000], **{"message.max.bytes": 10**8, "compression.type": "zstd"})
    served = serve().consume(path(2))
    letters = pipeline.records(pipeline.rejected)
    assert [dict(letter.headers())["sparsifier.cause"] for letter in letters] == [b"syntax", b"limit"]
    assert all(dict(letter.headers())["sparsifier.truncated"] == b"true" for letter in letters)
    assert not served.monitor.aborts
    assert_exactly_once(pipeline, path(2))


def test_a_hyperedge_whose_delta_would_not_fit_is_refused_on_arrival(pipeline, serve):
    pipeline.create().create(pipeline.output, cleanup_policy="compact", max_message_bytes=4096)
    events = [{"id": size, "vertices": list(range(1000, 1000 + size))} for size in range(600, 900, 10)]
    served = serve().consume(events)
    letters = pipeline.records(pipeline.rejected)
    assert {dict(letter.headers())["sparsifier.cause"] for letter in letters} == {b"delta_size"}
    assert 0 < len(letters) < 20 and not served.monitor.aborts
    assert_exactly_once(pipeline, events[: -len(letters)], audit_seconds=1)


def test_on_error_fail_commits_up_to_the_record_and_skip_goes_past_it(pipeline, serve):
    pipeline.create().send([*path(2), b"{", *path(2, 2)])
    for _ in range(2):
        assert f"topic {pipeline.input} partition 0 offset 2: " in serve(on_error="fail").refusal(InputError)
        assert_exactly_once(pipeline, path(2))
    served = serve(on_error="skip").consume().stop()
    assert [cause for commit in served.monitor.commits for cause, _ in commit.refusals] == ["syntax"]
    assert pipeline.rejected not in pipeline.admin.list_topics().topics
    assert_exactly_once(pipeline, path(4))


def test_a_count_window_survives_a_restart(pipeline, serve):
    pipeline.create()
    serve(window=Window(10)).consume(path(14)).stop()
    serve(window=Window(10)).consume(path(3, 14))
    assert_exactly_once(pipeline, path(10, 7))


def test_a_time_window_uses_the_record_s_time_where_the_event_has_none_and_survives_a_restart(pipeline, serve):
    start, window = int(time.time() * 1000) - 10**6, Window.parse("100s")
    pipeline.create()
    pipeline.send(path(1), timestamp=start)
    pipeline.send([path(1, 1)[0] | {"timestamp": start + 60_000}], timestamp=start)
    serve(window=window).consume().stop()
    assert_exactly_once(pipeline, path(2))
    pipeline.send(path(1, 2), timestamp=start + 130_000)
    serve(window=window).consume()
    assert_exactly_once(pipeline, path(2, 1))


@pytest.mark.parametrize("change", [{"epsilon": 0.1}, {"seed": 1}, {"engine": "spanner"}], ids=str)
def test_changed_settings_restore_and_emit_the_difference(pipeline, serve, change):
    events = churn(6000)
    pipeline.create()
    serve(epsilon=0.6).consume(events).stop()
    before = pipeline.deltas()
    serve(**{"epsilon": 0.6} | change).wait_ready()
    difference = pipeline.deltas()[len(before) :]
    assert {(delta["commit"], delta["offset"]) for delta in difference} == {(before[-1]["commit"] + 1, len(events))}
    assert_exactly_once(pipeline, events, change.get("epsilon", 0.6))


def test_a_slow_output_stops_the_reading(pipeline, serve, monkeypatch):
    events = [event | {"note": "x" * 1000} for event in path(8000)]
    monkeypatch.setattr(session, "MAX_PENDING_BYTES", 500_000)
    pipeline.create()
    served = serve(commit_every=10**9, commit_interval=HOUR).wait_ready()
    begin, held = TransactionalProducer.begin, [True]

    def slow_begin(producer):
        served.wait_until(lambda: not held)
        begin(producer)

    monkeypatch.setattr(TransactionalProducer, "begin", slow_begin)
    try:
        pipeline.send(events)
        sparsifier = served.monitor.sparsifiers[0]
        served.wait_until(lambda: sparsifier.commit_number == 2)
        time.sleep(1)
        # One commit is in the transaction and one waits. Each ends with the fetch that passed the limit.
        assert sparsifier.commit_number == 2 and sparsifier.offset + sparsifier.pending_events < 4000
    finally:
        held.clear()
    served.wait_until(lambda: sparsifier.offset + sparsifier.pending_events == len(events))
    served.stop()
    assert weights(copy_from(pipeline.deltas())).keys() == weights(input_of(events)).keys()
