"""The `produce` command."""

import json
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from kafka.errors import RequestTimedOutError
from kafka.protocol.admin import CreateTopicsRequest

from connectors.cli.main import cli
from connectors.kafka.client import admin

EVENTS = [{"op": "insert", "id": f"é{n % 40}", "vertices": [n, "x"], "weight": 1.0} for n in range(200)]


@pytest.fixture
def produce(pipeline, tmp_path):
    def invoke(lines, *options, name="events.jsonl"):
        text = "".join(f"{line if isinstance(line, str) else json.dumps(line)}\n" for line in lines)
        (file := tmp_path / name).write_text(text)
        place = ["--bootstrap-servers", pipeline.servers, "--topic", pipeline.input]
        return CliRunner().invoke(cli, ["produce", str(file), *place, *map(str, options)], catch_exceptions=False)

    return invoke


def by_partition(records):
    found = {}
    for record in records:
        value = json.loads(record.value())
        found.setdefault(record.partition(), []).extend(value if isinstance(value, list) else [value])
    return found


@pytest.mark.parametrize("pack", [1, 7])
def test_events_reach_in_order_the_partitions_that_the_java_partitioner_chooses(pipeline, produce, pack):
    assert "Sent 200 events" in produce(EVENTS, "--partitions", 3, "--pack", pack).stderr
    pipeline.create(pipeline.output, 3).send(EVENTS, pipeline.output)
    records = pipeline.records(pipeline.input)
    assert by_partition(records) == by_partition(pipeline.records(pipeline.output))
    packs = [by_partition([record])[record.partition()] for record in records]
    assert max(map(len, packs)) == pack and len(records) <= len(EVENTS) / pack + 3
    assert [record.key().decode() for record in records] == [events[0]["id"] for events in packs]


@pytest.mark.parametrize("silent_seconds", [60, 600])
def test_it_waits_out_a_frozen_controller_and_names_one_that_stays_silent(produce, monkeypatch, silent_seconds):
    send = admin.Admin.send
    clock = SimpleNamespace(seconds=0, monotonic=lambda: clock.seconds, sleep=lambda _: None)

    def send_or_time_out(client, request, *more):
        if isinstance(request, CreateTopicsRequest) and clock.seconds < silent_seconds:
            clock.seconds += 6
            raise RequestTimedOutError
        return send(client, request, *more)

    monkeypatch.setattr(admin, "time", clock)
    monkeypatch.setattr(admin.Admin, "send", send_or_time_out)
    expected = "Sent 200 events" if silent_seconds == 60 else "no answer from the controller about creating the topic"
    assert expected in produce(EVENTS).stderr


def test_events_without_an_id_are_keyed_by_their_vertex_set(pipeline, produce):
    produce([{"vertices": ["b", 10, "a", 9]}, {"op": "delete", "vertices": [9, "a", "a", "b", 10]}], "--partitions", 5)
    assert [record.key() for record in pipeline.records(pipeline.input)] == [b'[9,10,"a","b"]'] * 2


def test_field_names_in_any_case_give_the_same_key(pipeline, produce):
    produce([{"id": 7, "vertices": [1, 2]}, "", {"ID": "7", "Vertices": [1, 2], "note": "dropped"}])
    assert [record.key() for record in pipeline.records(pipeline.input)] == [b"7", b"7"]


def test_an_array_stays_one_record_and_packs_fit_the_topic(pipeline, produce):
    pipeline.create(max_message_bytes=2000)
    assert produce([EVENTS[:3]]).exit_code == produce(EVENTS, "--pack", 1000).exit_code == 0
    first, *packed = pipeline.records(pipeline.input)
    assert json.loads(first.value()) == EVENTS[:3]
    assert len(packed) > 5 and by_partition(packed) == {0: EVENTS}


def test_another_format_is_sent_as_events(pipeline, produce):
    produce(["order,item", "o1,tea", "o1,milk"], name="orders.csv")
    ((event,),) = by_partition(pipeline.records(pipeline.input)).values()
    assert (event["id"], sorted(event["vertices"])) == ("o1", ["milk", "tea"])


@pytest.mark.parametrize("bad", ["{", {"vertices": list(range(1000))}], ids=["syntax", "too large"])
def test_a_bad_line_stops_it_after_the_lines_before_or_is_skipped(pipeline, produce, bad):
    pipeline.create(max_message_bytes=2000)
    lines = [*EVENTS[:2], bad, EVENTS[2]]
    stopped = produce(lines)
    assert stopped.exit_code == 2 and "events.jsonl:3: " in stopped.stderr and "2 events before it" in stopped.stderr
    assert "1 refused" in produce(lines, "--on-error", "skip").stderr
    assert by_partition(pipeline.records(pipeline.input)) == {0: EVENTS[:2] + EVENTS[:3]}
