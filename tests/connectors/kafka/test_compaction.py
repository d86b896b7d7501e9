"""Readers of the compacted output: a late consumer, the mirror and a second stage."""

import itertools
import json
import random
import time

import pytest

from connectors.errors import OperationError
from connectors.kafka.config.client_settings import ClientSettings
from connectors.kafka.topic_mirror import TopicMirror
from deploy.harness.checks import churn, copy_from, input_of, weights
from deploy.harness.pipeline import Pipeline, wait_until
from stream_sparsifier import Hypergraph, InputError
from stream_sparsifier.audit import audit
from tests.support.kafka_served import Served

EVENTS = churn(4000)
DELETIONS = [{"op": "delete", "id": number} for number in range(0, 4000, 2)]
EAGER = {"cleanup_policy": "compact", "segment_ms": 100, "delete_retention_ms": 2000, "min_cleanable_dirty_ratio": 0}


@pytest.fixture
def second(pipeline):
    """The names of a second stage."""
    with Pipeline(pipeline.servers, f"{pipeline.group}-second", pipeline.folder) as second:
        second.input = pipeline.output
        yield second


def mirror_of(pipeline):
    return TopicMirror(ClientSettings(pipeline.servers), pipeline.output)


def own_weights(served):
    return pytest.approx(weights(*(each.hypergraph() for each in served.monitor.sparsifiers.values())))


def compact(pipeline, served):
    """Returns once every tombstone so far has really gone. A new commit now and then closes the open segment."""
    (end,) = pipeline.end_offsets(pipeline.output)

    def gone():
        served.consume([{"id": "tick", "vertices": ["tick", "tock"], "weight": 10.0 ** (time.time() % 50)}])
        time.sleep(0.4)
        return all(record.value() or record.offset() >= end for record in pipeline.records(pipeline.output))

    assert not all(record.value() for record in pipeline.records(pipeline.output))
    wait_until(gone, "compaction")


def test_after_compaction_a_new_consumer_and_one_that_was_away_have_the_current_sparsifier(pipeline, serve):
    pipeline.create(partitions=2).create(pipeline.output, **EAGER)
    served = serve(commit_every=300).consume(EVENTS)
    with mirror_of(pipeline) as away:
        assert weights(away.catch_up().hypergraph()) == own_weights(served)
        served.consume(DELETIONS)
        compact(pipeline, served)

        latest = {record.key(): record.value() for record in pipeline.records(pipeline.output)}
        deltas = [json.loads(value) for value in latest.values() if value]
        assert weights(Hypergraph.from_edges((d["vertices"], d["weight"]) for d in deltas)) == own_weights(served)
        with mirror_of(pipeline) as late:
            assert not late.caught_up and not len(late.mirror)
            assert weights(late.catch_up().hypergraph()) == own_weights(served)
        assert weights(away.catch_up().hypergraph()) == own_weights(served)
        assert away.restarts


def test_a_mirror_is_not_caught_up_while_compaction_has_moved_a_hyperedge_past_its_goal(pipeline):
    def send(commit, name, weight, previous):
        delta = {"op": "update" if previous else "add", "id": name, "vertices": [name, "hub"], "weight": weight}
        delta |= {"previous_weight": previous, "partition": 0, "commit": commit, "offset": commit, "last": True}
        pipeline.send([delta], pipeline.output)

    pipeline.create(pipeline.output, **EAGER | {"delete_retention_ms": 10**9})
    send(1, "a", 1, 0)
    send(2, "b", 1, 0)
    with TopicMirror(ClientSettings(pipeline.servers, {"max_partition_fetch_bytes": 1}), pipeline.output) as topic:
        send(3, "a", 2, 1)
        commits = itertools.count(4)
        wait_until(lambda: send(n := next(commits), f"c{n}", 1, 0) or pipeline.records(pipeline.output)[0].offset())
        while not topic.caught_up:
            topic.poll(0.2)
        assert topic.mirror.cut(["a"]) == 2


def test_the_mirror_follows_whole_commits(pipeline, serve):
    pipeline.create(partitions=3)
    served = serve(output_partitions=2, commit_every=200).consume(EVENTS[:1000])
    with mirror_of(pipeline) as topic:
        following = topic.follow()
        assert weights(next(following).hypergraph()) == own_weights(served)
        served.consume(EVENTS[1000:])
        final = {number: each.commit_number for number, each in served.monitor.sparsifiers.items()}
        mirror = next(mirror for mirror in following if mirror.commits == final)
        assert weights(mirror.hypergraph()) == own_weights(served)
        assert not topic.restarts


def test_the_mirror_names_a_missing_topic_and_the_place_of_a_foreign_record(pipeline):
    with pytest.raises(OperationError, match="does not exist"):
        mirror_of(pipeline)
    pipeline.create(pipeline.output).send([("key", b"{}")], pipeline.output)
    with mirror_of(pipeline) as topic, pytest.raises(InputError, match="partition 0 offset 0: not a delta"):
        topic.catch_up()


def test_a_second_stage_shrinks_the_union(pipeline, serve, second):
    generator = random.Random(0)
    events = [{"id": number, "vertices": generator.sample(range(40), 3)} for number in range(24_000)]
    pipeline.create(partitions=4)
    serve(epsilon=0.15).consume(events).stop()
    Served(second, epsilon=0.15, id_from_key=True).consume().stop()
    union, shrunk = copy_from(pipeline.deltas()), copy_from(second.deltas())
    assert len(shrunk) < len(union)
    assert audit(input_of(events), shrunk, seconds=5).error <= 1.15**2 - 1


def test_a_second_stage_that_was_away_too_long_starts_again(pipeline, serve, second, caplog):
    pipeline.create().create(pipeline.output, **EAGER)
    first = serve(commit_every=300).consume(EVENTS)
    Served(second, id_from_key=True).consume().stop()
    first.consume(DELETIONS)
    compact(pipeline, first)
    caplog.clear()
    stage = Served(second, id_from_key=True).consume().stop()
    assert "from the beginning again" in caplog.text
    assert weights(stage.monitor.sparsifiers[0].input_hypergraph()) == own_weights(first)
    assert weights(copy_from(second.deltas())) == own_weights(stage)
