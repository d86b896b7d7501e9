"""From sending an event until a read_committed consumer has the last delta of its commit, at half of full load."""

import json
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing

import numpy as np
from confluent_kafka import Consumer, TopicPartition

from benchmarks.kafka.rig import Rig, basket_stream, parse_arguments, start, time_backlog
from connectors.kafka.client.admin import Admin
from connectors.kafka.client.batches import build_batches
from connectors.kafka.client.producer import Producer
from connectors.kafka.config.client_settings import ClientSettings

INTERVAL = 0.1
TICK = 0.01
OPTIONS = ("--commit-interval", f"{INTERVAL}s")


def send_steadily(servers, name, file, per_tick):
    """Returns when each tick's events were due, so that a sender that falls behind does not flatter the result."""
    lines, settings = file.read_bytes().splitlines(), ClientSettings(servers)
    with closing(Admin(settings)) as admin, closing(Producer(settings)) as producer:
        topic = admin.describe(name)
        ticks = [lines[start : start + per_tick] for start in range(0, len(lines), per_tick)]
        ticks = [build_batches(topic, 0, [None] * len(values), values) for values in ticks]
        due = time.time() + 0.2 + TICK * np.arange(len(ticks))
        for moment, batches in zip(due, ticks, strict=True):
            time.sleep(max(moment - time.time(), 0))
            producer.send(batches)
        producer.flush(60)
    return due


def latencies(pipeline, file, events, rate):
    instance, per_tick = start(pipeline, *OPTIONS).wait_ready(), max(round(rate * TICK), 1)
    settings = {"group.id": "unused", "enable.auto.commit": False, "fetch.wait.max.ms": 10}
    consumer = Consumer(pipeline.client_settings | settings | {"isolation.level": "read_committed"})
    consumer.assign([TopicPartition(pipeline.output, 0, 0)])
    offsets, seen = [], []
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool, closing(consumer):
        sending = pool.submit(send_steadily, pipeline.servers, pipeline.input, file, per_tick)
        while True:
            records = consumer.consume(10_000, 0.005)
            for value in (record.value() for record in records):
                if value and value.endswith(b'"last":true}'):
                    offsets.append(json.loads(value)["offset"])
                    seen.append(time.time())
            if not records and sending.done() and len(sending.result()) and pipeline.committed() == {0: events}:
                break
    instance.stop()
    # An event in a commit without deltas is counted until the next commit that has some.
    numbers = np.arange(offsets[-1])
    return np.array(seen)[np.searchsorted(offsets, numbers, "right")] - sending.result()[numbers // per_tick]


def main():
    arguments = parse_arguments(__doc__, "baskets")
    with Rig(arguments.bootstrap_servers) as rig:
        file = arguments.data or rig.file(basket_stream(arguments.scale))
        events = file.read_bytes().count(b"\n")
        timing, (instance,) = time_backlog(rig, rig.pipeline(), file, options=OPTIONS)
        instance.stop()
        full = events / timing.seconds
        median, p99, worst = np.percentile(latencies(rig.pipeline(), file, events, full / 2), [50, 99, 100])
    print(f"full load {full:,.0f} events/s, one a record; at half of that, with a commit interval of {INTERVAL} s:")
    print(f"median {median * 1000:.0f} ms, p99 {p99 * 1000:.0f} ms, worst {worst * 1000:.0f} ms")
    print(f"p99 is {p99 / INTERVAL:.2f} intervals (target: within 3)")


if __name__ == "__main__":
    main()
