"""What the Kafka benchmarks share: a broker, files of events, and a timed pass of `run` over a backlog."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from confluent_kafka import Producer

from deploy.harness.pipeline import PROGRAM, Pipeline
from deploy.local_kafka import LocalKafka
from stream_sparsifier.workloads import Workload, baskets

# The service's own, in place of the tests' short ones.
DEFAULT_TIMES = ("--commit-interval", "1s", "--session-timeout", "10s", "--transaction-timeout", "10s")


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    broker_cpu_seconds: float = float("nan")  # Known only for a local broker on Linux.


def parse_arguments(description, replaceable=None, *, compares=False):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--bootstrap-servers", help="a broker to use, and leave topics on; by default a local one")
    parser.add_argument("--scale", type=float, default=1.0, help="of the generated streams")
    if replaceable:
        parser.add_argument("--data", type=Path, help=f"a JSON Lines file in place of the generated {replaceable}")
    if compares:
        parser.add_argument("--against", type=Path, help="the checkout of another commit, to run beside this one")
        parser.add_argument("--rounds", type=int, default=3)
    return parser.parse_args()


def program_in(checkout):
    """The command line of another commit's checkout, on this environment's packages."""
    return (*PROGRAM[:-1], f"import sys; sys.path.insert(0, {str(checkout.resolve())!r}); {PROGRAM[-1]}")


def process_status(pid, field):
    """A figure of memory in bytes, such as VmRSS or VmHWM. Linux only."""
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


def basket_stream(scale):
    """Skewed hyperedges of 2 to 5 among 1,600 vertices, of which the newest half is live."""
    count = int(560_000 * scale)
    return Workload.sliding(baskets(count, 1600), count // 2)


def dense_stream(scale):
    """Uniform hyperedges of 4 among 300 vertices, of which the newest half is live."""
    count = int(600_000 * scale)
    return Workload.sliding(np.random.default_rng(0).integers(0, 300, (count, 4)), count // 2)


class Rig:
    def __init__(self, servers=None):
        self._stack = ExitStack()
        self.folder = Path(self._stack.enter_context(tempfile.TemporaryDirectory()))
        self.kafka = None if servers else self._stack.enter_context(LocalKafka())
        self.servers = servers or self.kafka.bootstrap_servers

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._stack.close()

    def pipeline(self, partitions=1, replication_factor=-1):
        pipeline = Pipeline(self.servers, f"bench-{uuid.uuid4().hex[:8]}", self.folder, show_logs=False)
        return self._stack.enter_context(pipeline).create(partitions=partitions, replication_factor=replication_factor)

    def broker_cpu_seconds(self):
        if not self.kafka or sys.platform != "linux":
            return float("nan")
        fields = Path(f"/proc/{self.kafka.process.pid}/stat").read_text().rpartition(")")[2].split()
        user_ticks, system_ticks = map(int, fields[11:13])
        return (user_ticks + system_ticks) / os.sysconf("SC_CLK_TCK")

    def file(self, workload):
        with (path := self.folder / f"{uuid.uuid4().hex}.jsonl").open("wb") as file:
            file.writelines(workload.chunks())
        return path


def produce(pipeline, file, pack=1):
    options = ["--bootstrap-servers", pipeline.servers, "--topic", pipeline.input, "--pack", str(pack)]
    subprocess.run([*PROGRAM, "produce", str(file), *options], check=True, capture_output=True)


def start(pipeline, *options, program=PROGRAM):
    return pipeline.start(*DEFAULT_TIMES, "--log-format", "json", *options, program=program)


def logged(instance, event):
    return [entry for entry in map(json.loads, instance.log.splitlines()) if entry.get("event") == event]


def cpu_seconds(instances):
    return sum(instance.metric("process_cpu_seconds_total") for instance in instances)


@contextmanager
def held_back(pipeline):
    """An open transaction hides whatever is produced meanwhile, so that it all appears at one moment."""
    settings = {"transactional.id": f"{pipeline.group}-gate", "transaction.timeout.ms": 900_000}
    gate = Producer(pipeline.client_settings | settings)
    gate.init_transactions()
    gate.begin_transaction()
    for partition in range(len(pipeline.end_offsets())):
        gate.produce(pipeline.input, b"never committed", partition=partition)
    gate.flush()
    yield
    gate.abort_transaction()


def time_backlog(rig, pipeline, file, pack=1, instances=1, options=(), program=PROGRAM):
    """From when a backlog appears before idle instances until its last offset is committed. Leaves them running."""
    with held_back(pipeline):
        produce(pipeline, file, pack)
        ends = pipeline.end_offsets()
        running = [start(pipeline, *options, program=program) for _ in range(instances)]
        for instance in running:
            share = len(ends) // instances
            instance.wait_until(
                lambda i=instance, n=share: i.metric("sparsifier_assigned_partitions") == n, "its partitions"
            )
        for instance in running:
            instance.wait_ready()
        cpu_before = cpu_seconds(running)
        broker_before = rig.broker_cpu_seconds()
    started = time.perf_counter()
    while any(pipeline.committed().get(partition, 0) < end for partition, end in enumerate(ends)):
        assert all(instance.process.poll() is None for instance in running), running[0].log
        time.sleep(0.05)
    seconds = time.perf_counter() - started
    return Timing(seconds, cpu_seconds(running) - cpu_before, rig.broker_cpu_seconds() - broker_before), running
