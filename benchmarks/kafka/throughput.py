"""`run`, with exactly-once, state, metrics and audit on, against a bare kafka-python loop that copies the topic."""

import time
from contextlib import closing

from benchmarks.kafka.rig import Rig, Timing, basket_stream, dense_stream, parse_arguments, produce, time_backlog
from kafka import KafkaConsumer, KafkaProducer, OffsetAndMetadata

COMMIT_EVERY = 5000


def copy_loop(pipeline, file):
    """One event a record, and a transaction for as many records as `run` commits at least."""
    produce(pipeline, file)
    (end,) = pipeline.create(pipeline.output).end_offsets()
    common = {"bootstrap_servers": pipeline.servers, "retry_backoff_ms": 10, "metrics_enabled": False}
    consuming = {"enable_auto_commit": False, "auto_offset_reset": "earliest", "isolation_level": "read_committed"}
    consumer = KafkaConsumer(pipeline.input, group_id=pipeline.group, **consuming, **common)
    producer = KafkaProducer(transactional_id=pipeline.group, batch_size=256 << 10, linger_ms=10, **common)
    with closing(consumer), closing(producer):
        producer.init_transactions()
        started = None
        position = 0
        while position < end:
            committed = position
            producer.begin_transaction()
            while position < min(committed + COMMIT_EVERY, end):
                for place, records in consumer.poll(5000, committed + COMMIT_EVERY - position).items():  # noqa: B007
                    started = started or (time.perf_counter(), time.process_time())
                    for record in records:
                        producer.send(pipeline.output, record.value, record.key, partition=0)
                    position = records[-1].offset + 1
            producer.send_offsets_to_transaction(
                {place: OffsetAndMetadata(position, "", -1)}, consumer.group_metadata()
            )
            producer.commit_transaction()
        return Timing(time.perf_counter() - started[0], time.process_time() - started[1])


def service(rig, file, **arguments):
    timing, instances = time_backlog(rig, rig.pipeline(), file, **arguments)
    for instance in instances:
        instance.stop()
    return timing


def compare(what, events, timing, baseline_name, baseline, target):
    for name, (seconds, cpu_seconds, _) in ((baseline_name, baseline), (what, timing)):
        print(f"{name:<48} {events / seconds:>10,.0f} events/s {cpu_seconds / events * 1e6:>6.1f} µs of CPU an event")
    print(f"  {baseline.seconds / timing.seconds:.2f} times the events per second ({target})\n", flush=True)


def main():
    arguments = parse_arguments(__doc__, "baskets")
    with Rig(arguments.bootstrap_servers) as rig:
        first = arguments.data or rig.file(basket_stream(arguments.scale))
        dense = rig.file(dense_stream(arguments.scale))
        events = {file: file.read_bytes().count(b"\n") for file in (first, dense)}
        for name, file, pack, target in (
            (first.stem if arguments.data else "baskets", first, 1, 1.5),
            ("dense", dense, 100, 3),
        ):
            bare = copy_loop(rig.pipeline(), file)
            ours = service(rig, file, pack=pack)
            compare(
                f"run, {name}, {pack} a record",
                events[file],
                ours,
                f"bare loop, {name}, 1 a record",
                bare,
                f"target: {target}",
            )


if __name__ == "__main__":
    main()
