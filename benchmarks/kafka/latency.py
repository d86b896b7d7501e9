"""From sending an event until a read_committed consumer has the last delta of its commit, at half of full load."""

import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing

import numpy as np

from benchmarks.kafka.rig import Rig, basket_stream, parse_arguments, program_in, start, time_backlog
from connectors.kafka.client.admin import Admin
from connectors.kafka.client.batches import build_batches
from connectors.kafka.client.producer import Producer
from connectors.kafka.client.reader import Reader
from connectors.kafka.config.client_settings import ClientSettings
from deploy.harness.pipeline import PROGRAM

INTERVAL = 0.1
TICK = 0.01
OPTIONS = ("--commit-interval", f"{INTERVAL}s")
LAST_DELTA = re.compile(rb'"offset":(\d+),"last":true}')


def send_steadily(servers, name, file, per_tick):
    """Returns when each tick's events were due, so that a sender that falls behind does not flatter the result."""
    lines = file.read_bytes().splitlines()
    settings = ClientSettings(servers)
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


def latencies(pipeline, file, events, rate, program):
    instance = start(pipeline, *OPTIONS, program=program).wait_ready()
    per_tick = max(round(rate * TICK), 1)
    offsets = []  # Of each commit,
    seen = []  # and when it was read.
    # The project's own reader, since a Python object for each delta would take a core from the service.
    reader = Reader(ClientSettings(pipeline.servers), pipeline.output)
    reader.read_from(0, 0)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool, closing(reader):
        sending = pool.submit(send_steadily, pipeline.servers, pipeline.input, file, per_tick)
        while True:
            if (records := reader.poll(1.0)) is not None:
                found = LAST_DELTA.findall(records.data)
                offsets += map(int, found)
                seen += [time.time()] * len(found)
            elif sending.done() and len(sending.result()) and pipeline.committed() == {0: events}:
                break
    instance.stop()
    # An event in a commit without deltas is counted until the next commit that has some.
    numbers = np.arange(offsets[-1])
    return np.array(seen)[np.searchsorted(offsets, numbers, "right")] - sending.result()[numbers // per_tick]


def full_load(rig, file, events, program):
    timing, (instance,) = time_backlog(rig, rig.pipeline(), file, options=OPTIONS, program=program)
    instance.stop()
    return events / timing.seconds


def main():
    arguments = parse_arguments(__doc__, "baskets", compares=True)
    with Rig(arguments.bootstrap_servers) as rig:
        file = arguments.data or rig.file(basket_stream(arguments.scale))
        events = file.read_bytes().count(b"\n")
        full_load(rig, file, events, PROGRAM)  # The broker's code is compiled as it runs.
        cases = [("this commit, at half of its full load", PROGRAM, full_load(rig, file, events, PROGRAM) / 2)]
        if arguments.against:
            other = program_in(arguments.against)
            rate = full_load(rig, file, events, other) / 2
            cases += ("the other, at half of its own", other, rate), ("this commit, at that rate", PROGRAM, rate)
        print(f"in commit intervals of {INTERVAL} s, one event a record (target: p99 within 3 at half of full load)")
        for name, program, rate in cases:
            for _ in range(arguments.rounds):
                intervals = latencies(rig.pipeline(), file, events, rate, program) / INTERVAL
                median, p99, worst = np.percentile(intervals, [50, 99, 100])
                # An empty sparsifier refreshes at every commit, so the start is the hardest part.
                later_p99 = np.percentile(intervals[len(intervals) // 2 :], 99)
                figures = f"median {median:.2f}, p99 {p99:.2f}, worst {worst:.2f}; second half: p99 {later_p99:.2f}"
                print(f"{name:<38} {rate:>8,.0f} events/s: {figures}", flush=True)


if __name__ == "__main__":
    main()
