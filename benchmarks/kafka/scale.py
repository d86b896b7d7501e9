"""One instance at 30 million live hyperedges on a million vertices: filling, turnover, a kill and a restore.

The hyperedges are uniform triples, one event a record, and the service has its default options. At full size it
needs about 13 GB of memory, and with a full turnover some 35 GB of disk. Linux only.
"""

import argparse
import time
from contextlib import closing

import numpy as np

from benchmarks.kafka.rig import Rig, logged, process_status, start
from connectors.kafka.client.admin import Admin
from connectors.kafka.client.batches import Fields, batches_of, encode_headers
from connectors.kafka.client.producer import Producer
from connectors.kafka.client.reader import read_range
from connectors.kafka.config.client_settings import ClientSettings

# All ids have eight digits and all vertices seven, so that records can be written as rows of a matrix.
INSERT = b'{"id":########,"vertices":[#######,#######,#######]}'
DELETE = b'{"op":"delete","id":########}'
FIRST_ID = 10_000_000
FIRST_VERTEX = 1_000_000
STEP = 100_000
POLL_SECONDS = 0.1


def filled(template, *numbers):
    """A row for each entry of the arrays, whose digits take the place of the template's runs of #."""
    text = np.frombuffer(template, np.uint8)
    rows = np.tile(text, (len(numbers[0]), 1))
    places = np.flatnonzero(text == ord("#"))
    for run, values in zip(np.split(places, np.flatnonzero(np.diff(places) > 1) + 1), numbers, strict=True):
        for place in run[::-1]:
            values, digits = np.divmod(values, np.int32(10))
            rows[:, place] = digits + ord("0")
    return rows


def send_events(pipeline, live, inserts, vertices):
    """Inserts, each of which is followed by the delete of the oldest hyperedge once `live` are there."""
    settings = ClientSettings(pipeline.servers)
    random = np.random.default_rng(0)
    with closing(Admin(settings)) as admin, closing(Producer(settings)) as producer:
        topic = admin.describe(pipeline.input)
        for first in [*range(0, live, STEP), *range(live, inserts, STEP)]:
            ids = FIRST_ID + np.arange(first, min(first + STEP, live if first < live else inserts), dtype=np.int32)
            events = [filled(INSERT, ids, *FIRST_VERTEX + random.integers(0, vertices, (3, len(ids)), np.int32))]
            if first >= live:
                events.append(filled(DELETE, ids - live))
            text = np.frombuffer(np.hstack(events).tobytes(), np.uint8)
            lengths = np.tile([rows.shape[1] for rows in events], len(ids))
            values = Fields(text, np.cumsum(lengths) - lengths, lengths)
            zeros = np.zeros_like(lengths)
            no_keys = Fields(text, zeros, zeros - 1)
            no_headers = Fields(np.frombuffer(encode_headers([]), np.uint8), zeros, zeros + 1)
            producer.send(batches_of(topic, 0, no_keys, values, no_headers))
            producer.flush(120)


def follow(name, pipeline, instance, end):
    """Watches the committed offset until it reaches `end`, and reports on the stretch."""
    first = offset = pipeline.committed().get(0, 0)
    times = [time.perf_counter()]
    cpu_before = instance.metric("process_cpu_seconds_total")
    state_starts = set(pipeline.start_offsets(pipeline.state))
    while offset < end:
        assert instance.process.poll() is None, instance.log
        time.sleep(POLL_SECONDS)
        if (now := pipeline.committed().get(0, 0)) > offset:
            offset = now
            times.append(time.perf_counter())
            state_starts.update(pipeline.start_offsets(pipeline.state))
    events = offset - first
    gaps = np.diff(times)
    cpu_seconds = instance.metric("process_cpu_seconds_total") - cpu_before
    print(f"{name}: {events:,} events in {gaps.sum():.0f} s, {events / gaps.sum():,.0f} a second", end=", ")
    print(f"{cpu_seconds / events * 1e6:.1f} µs of processor time each")
    print(f"  {len(gaps)} commits, {np.median(gaps):.1f} s apart in the median and {gaps.max():.1f} s at most")
    print(f"  {len(state_starts) - 1} snapshots; {len(logged(instance, 'aborted'))} aborted transactions so far")
    report_size(instance)


def report_size(instance):
    live, kept = (instance.metric(f"sparsifier_{side}_hyperedges") for side in ("input", "output"))
    now, peak = (process_status(instance.process.pid, field) / 1e9 for field in ("VmRSS", "VmHWM"))
    error = instance.metric("sparsifier_measured_error")
    print(f"  {live:,.0f} live, {kept:,.0f} kept, last audited error {error:.3f}", end="; ")
    print(f"memory {now:.2f} GB, peak {peak:.2f} GB", flush=True)


def count_deltas(pipeline):
    """What a read_committed consumer sees: the deltas of each op, and their bytes."""
    (end,) = pipeline.end_offsets(pipeline.output)
    counts = dict.fromkeys(("add", "update", "remove"), 0)
    size = 0
    for records in read_range(ClientSettings(pipeline.servers), pipeline.output, {0: range(end)}, lambda: None):
        size += len(records.data)
        for op in counts:
            counts[op] += records.data.count(b'{"op":"%b"' % op.encode())
    return counts, size


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--live", type=int, default=30_000_000)
    parser.add_argument("--vertices", type=int, default=1_000_000)
    parser.add_argument("--turnover", type=float, default=1.0, help="the share of the hyperedges that is replaced")
    parser.add_argument("options", nargs="*", help="for `run`, after --")
    arguments = parser.parse_args()
    live = arguments.live
    replaced = int(live * arguments.turnover)
    if FIRST_ID + live + replaced > 10 * FIRST_ID or arguments.vertices > 9 * FIRST_VERTEX:
        parser.error("there are 90 million ids and 9 million vertices at most")
    with Rig() as rig:
        pipeline = rig.pipeline()
        send_events(pipeline, live, live + replaced, arguments.vertices)
        instance = start(pipeline, *arguments.options).wait_ready()
        follow("filling", pipeline, instance, live)
        follow("turnover", pipeline, instance, live + int(1.5 * replaced))

        instance.kill()
        killed_at = time.perf_counter()
        offset = pipeline.committed()[0]
        pipeline.truncate(pipeline.input, before=offset)
        instance = start(pipeline, *arguments.options)
        while pipeline.committed()[0] == offset or not logged(instance, "restored"):
            assert instance.process.poll() is None, instance.log
            time.sleep(POLL_SECONDS)
        state_bytes = sum(file.stat().st_size for file in rig.kafka.folder.glob(f"data/{pipeline.state}-0/*.log"))
        print(f"killed: restored in {logged(instance, 'restored')[0]['seconds']:.0f} s", end=" ")
        print(f"from {state_bytes / 1e9:.2f} GB of state; new events were committed", end=" ")
        print(f"{time.perf_counter() - killed_at:.0f} s after the kill")
        report_size(instance)
        follow("the rest of the turnover", pipeline, instance, live + 2 * replaced)

        instance.wait_until(lambda: instance.metric("sparsifier_consumer_lag_records") == 0, "its last metrics")
        assert instance.metric("sparsifier_input_hyperedges") == live
        assert instance.metric("sparsifier_unknown_deletes_total") == 0
        kept = instance.metric("sparsifier_output_hyperedges")
        instance.stop()
        counts, size = count_deltas(pipeline)
        assert counts["add"] - counts["remove"] == kept, (counts, kept)
        print(f"{sum(counts.values()):,} deltas in {size / 1e9:.1f} GB; adds less removes are what the service keeps")


if __name__ == "__main__":
    main()
