"""Instances that die, freeze, dawdle, join and leave."""

import signal
import threading
import time

import pytest

from connectors.kafka.client.producer import TransactionalProducer
from connectors.kafka.config.client_settings import ClientSettings
from connectors.kafka.service import service
from deploy.harness.checks import assert_exactly_once, churn
from stream_sparsifier import Sparsifier
from tests.support import kafka_faulty

EVENTS = churn(3000)
BAD = [b"not JSON"]
OPTIONS = ("--commit-every", 200, "--session-timeout", "2s", "--transaction-timeout", "3s", "--audit-budget", 0)


def send_with_dead_letters(pipeline):
    pipeline.create().send([record for start in range(0, 3000, 100) for record in EVENTS[start : start + 100] + BAD])


def assert_all_once(pipeline):
    assert_exactly_once(pipeline, EVENTS)
    offsets = [int(dict(letter.headers())["sparsifier.offset"]) for letter in pipeline.records(pipeline.rejected)]
    assert offsets == list(range(100, 3030, 101))


def first_call(monkeypatch, owner, name, before):
    """Runs `before` ahead of the next call of that method, once."""
    original = getattr(owner, name)

    def once(*arguments, **keywords):
        monkeypatch.undo()
        before()
        return original(*arguments, **keywords)

    monkeypatch.setattr(owner, name, once)


def wait_shared(*instances, partitions):
    def shared():
        owned = [set(instance.monitor.sparsifiers) for instance in instances]
        return all(owned) and sorted(p for each in owned for p in each) == list(range(partitions))

    instances[0].wait_until(lambda: shared() and all(instance.ready for instance in instances), "a rebalance")


@pytest.mark.parametrize("step", kafka_faulty.STEPS)
def test_killed_after_each_step_of_a_commit(pipeline, serve, step):
    send_with_dead_letters(pipeline)
    victim = pipeline.start(*OPTIONS, program=kafka_faulty.program("SIGKILL", step))
    assert victim.wait_exit() == -signal.SIGKILL, victim.log
    serve().consume()
    assert_all_once(pipeline)


@pytest.mark.parametrize("step", ["begin", "confirm_sends"])
def test_frozen_replaced_and_woken_it_is_fenced(pipeline, serve, step):
    """Its transaction is still within its time when it wakes, so only the group's generation can stop it."""
    send_with_dead_letters(pipeline)
    frozen = pipeline.start(*OPTIONS, "--transaction-timeout", "5m", program=kafka_faulty.program("SIGSTOP", step))
    frozen.wait_for_log("fault: ")
    successor = serve()
    if step == "begin":
        successor.consume()
    else:
        successor.wait_until(lambda: successor.monitor.health.restoring)
    frozen.process.send_signal(signal.SIGCONT)
    frozen.wait_for_log("consumer group metadata mismatch")
    frozen.stop()
    successor.consume()
    assert_all_once(pipeline)


def test_the_successor_waits_for_an_open_transaction_and_restores_it_if_it_lands(pipeline, serve):
    send_with_dead_letters(pipeline)
    program = kafka_faulty.program("SIGSTOP", "send_offsets")
    frozen = pipeline.start(*OPTIONS, "--transaction-timeout", "5m", program=program)
    frozen.wait_for_log("fault: ")
    successor = serve()
    successor.wait_until(lambda: successor.monitor.health.restoring)
    time.sleep(1.5)
    assert not successor.ready and not successor.monitor.restores
    frozen.process.send_signal(signal.SIGTERM)
    frozen.process.send_signal(signal.SIGCONT)
    assert frozen.wait_exit() == 0
    successor.consume()
    first = successor.monitor.commits[0]
    assert not any(first.deltas.values())
    # Two commits of 200 records, a dead letter in each 101, had landed before its restore ended.
    assert successor.monitor.sparsifiers[0].stats.inserts + successor.monitor.sparsifiers[0].stats.deletes <= 3000 - 397
    assert_all_once(pipeline)


def test_partitions_move_with_their_state_and_those_that_stay_are_not_restored(pipeline, serve):
    pipeline.create(partitions=4)
    first = serve().consume(EVENTS[:1000])
    second = serve()
    wait_shared(first, second, partitions=4)
    kept = set(first.monitor.sparsifiers)
    second.consume(EVENTS[1000:2000]).stop()
    first.consume(EVENTS[2000:])
    assert first.monitor.restores == {partition: 1 if partition in kept else 2 for partition in range(4)}
    assert len(kept) == 2 and not first.monitor.aborts and not second.monitor.aborts
    assert_exactly_once(pipeline, EVENTS)


def test_an_idle_owner_that_was_replaced_for_a_while_does_not_trust_its_memory(pipeline, serve):
    pipeline.create()
    sleeper = pipeline.start(*OPTIONS)
    pipeline.send(EVENTS[:1000])
    pipeline.wait_consumed()
    sleeper.process.send_signal(signal.SIGSTOP)
    # Another seed publishes deltas without new input, which the sleeper would trip over and be fenced.
    serve(seed=1).wait_ready().stop()
    sleeper.process.send_signal(signal.SIGCONT)
    sleeper.wait_until(
        lambda: pipeline.admin.describe_consumer_groups([pipeline.group])[pipeline.group].result().members, "its return"
    )
    pipeline.send(EVENTS[1000:])
    pipeline.wait_consumed()
    assert_exactly_once(pipeline, EVENTS)


def test_a_restore_that_outlasts_the_poll_interval_keeps_its_membership(pipeline, serve, monkeypatch):
    pipeline.create()
    serve().consume(EVENTS[:1000]).stop()
    monkeypatch.setattr(service, "warm_up", lambda engine: None)
    load = Sparsifier.load
    monkeypatch.setattr(Sparsifier, "load", lambda *saved, **given: time.sleep(5) or load(*saved, **given))
    served = serve(client=ClientSettings.from_properties(pipeline.servers, {"max.poll.interval.ms": "3000"}))

    def members():
        group = pipeline.admin.describe_consumer_groups([pipeline.group])[pipeline.group].result()
        return [member.member_id for member in group.members]

    served.wait_until(lambda: served.monitor.health.restoring)
    before = members()
    served.consume(EVENTS[1000:])
    assert members() == before and served.monitor.restores == {0: 1} and not served.monitor.aborts
    assert_exactly_once(pipeline, EVENTS)


def test_a_rebalance_during_a_restore_starts_over_cleanly(pipeline, serve, monkeypatch):
    pipeline.create(partitions=2)
    serve().consume(EVENTS[:1000]).stop()
    monkeypatch.setattr(service, "warm_up", lambda engine: None)
    load, waiting, go_on = Sparsifier.load, [], threading.Event()

    def held_load(*saved, **given):
        if len(waiting) < 2:
            waiting.append(True)
            go_on.wait()
        return load(*saved, **given)

    monkeypatch.setattr(Sparsifier, "load", held_load)
    slow = serve()
    slow.wait_until(lambda: len(waiting) == 2)
    pipeline.send(EVENTS[1000:2000])
    other = serve()
    other.wait_until(lambda: any(commit.stats.inserts for commit in other.monitor.commits))
    other.stop()
    go_on.set()
    slow.consume(EVENTS[2000:])
    assert_exactly_once(pipeline, EVENTS)


def test_a_slow_computation_cannot_time_the_transaction_out(pipeline, serve, monkeypatch):
    pipeline.create()
    served = serve(transaction_timeout=3).wait_ready()
    first_call(monkeypatch, Sparsifier, "commit", lambda: time.sleep(5))
    served.consume(EVENTS)
    assert not served.monitor.aborts
    assert_exactly_once(pipeline, EVENTS)


def test_a_commit_too_large_for_the_timeout_is_given_longer(pipeline, serve, monkeypatch, caplog):
    monkeypatch.setattr(service, "LARGE_TRANSACTION_BYTES", 10_000)
    confirm = TransactionalProducer.confirm_sends

    def slow_confirm(producer):
        offsets = confirm(producer)
        if len(offsets) > 1:
            time.sleep(3.5)
        return offsets

    monkeypatch.setattr(TransactionalProducer, "confirm_sends", slow_confirm)
    pipeline.create().send(EVENTS)
    served = serve(transaction_timeout=2, commit_every=len(EVENTS), commit_interval=3600).consume()
    assert served.monitor.aborts and "allowing 4 s" in caplog.text
    assert_exactly_once(pipeline, EVENTS)
