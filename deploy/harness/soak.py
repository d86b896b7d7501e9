"""Exactly once through faults: three brokers, four partitions, two instances, and an independent client as judge."""

import random
import signal
import tempfile
import threading
import time
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from connectors.kafka import ClientSettings
from connectors.kafka.client.producer import Producer
from connectors.kafka.event_sender import EventSender
from deploy.harness.checks import assert_exactly_once, churn, saved_sparsifiers
from deploy.harness.cluster import Operator
from deploy.harness.pipeline import Pipeline

PARTITIONS = 4
SESSION_SECONDS = 3
FEED_SECONDS = 0.03
EVENTS_A_ROUND = 50_000
# Small and frequent commits, so that a fault usually finds a transaction open.
OPTIONS = (
    *("--commit-every", 500, "--commit-interval", "20ms", "--audit-budget", 0, "--output-partitions", 2),
    *("--session-timeout", f"{SESSION_SECONDS}s", "--transaction-timeout", "5s"),
)
# Each kind comes once before any comes twice, so that a short run has them all.
FAULTS = ("kill", "freeze", "rebalance", "kill_broker", "freeze_broker", "reassign", "kill", "reassign")


class Soak:
    """Each fault strikes while events are flowing. The next waits for some progress, but not for calm."""

    def __init__(self, pipeline, operator, seed, options=OPTIONS):
        self.pipeline = pipeline
        self.events = []  # All that were sent.
        self.hang_gaps = []  # For each frozen broker, the seconds until every partition had committed new events.
        self._operator = operator
        self._random = random.Random(seed)
        self._seed = seed
        self._options = options
        self._topics = [pipeline.input, pipeline.output, pipeline.state]
        self._feeding = None
        self.instances = [pipeline.start(*options).wait_ready() for _ in range(2)]

    def kill(self):
        victim = self._random.randrange(2)
        self.instances[victim].kill()
        self.instances[victim] = self.pipeline.start(*self._options)

    def freeze(self):
        process = self._random.choice(self.instances).process
        process.send_signal(signal.SIGSTOP)
        time.sleep(SESSION_SECONDS + self._random.uniform(0.5, 3))  # Before or after its transaction times out.
        process.send_signal(signal.SIGCONT)

    def rebalance(self):
        victim = self._random.randrange(2)
        self.instances[victim].stop()
        self.instances[victim] = self.pipeline.start(*self._options)

    def kill_broker(self):
        number, node = self._choose_broker()
        node.stop(kill=self._random.random() < 0.75)
        self._operator.wait_out_of_sync(number, self._topics)
        self._wait_for_progress(any)
        node.start()

    def freeze_broker(self):
        number, node = self._choose_broker()
        self._wait_for_progress(all)
        frozen_at = time.monotonic()
        node.freeze()
        try:
            self._operator.wait_out_of_sync(number, self._topics)
            self._wait_for_progress(all)
            self.hang_gaps.append(time.monotonic() - frozen_at)
        finally:
            node.thaw()

    def reassign(self):
        """Takes a replica away and then makes it anew, so that both the leader and the data move."""
        self._operator.wait_in_sync(self._topics)
        topic = self._random.choice([*self._topics, "__transaction_state", "__consumer_offsets"])
        partition = self._random.randrange(len(self._operator.partitions(topic)))
        order = self._random.sample(list(self._operator.cluster.nodes), 3)
        self._operator.reassign(topic, partition, order[1:])
        self._operator.reassign(topic, partition, order)

    def _choose_broker(self):
        """Three brokers can spare only one at a time."""
        self._operator.wait_in_sync(self._topics)
        return self._random.choice(list(self._operator.cluster.nodes.items()))

    def run(self, plan, rate):
        done = threading.Event()
        with ThreadPoolExecutor(1) as feeder:
            self._feeding = feeder.submit(self._feed, rate, done)
            try:
                for number, fault in enumerate(plan, 1):
                    # Until then a process has no signal handlers.
                    self.wait_until(lambda: all("Metrics at" in each.log for each in self.instances))
                    self._wait_for_progress(any)
                    time.sleep(self._random.uniform(0, 0.5))
                    started = time.monotonic()
                    getattr(self, fault)()
                    print(f"{number}/{len(plan)} {fault} {time.monotonic() - started:.1f} s", flush=True)
            finally:
                done.set()
        ends = self._operator.ends(self.pipeline.input)
        self.wait_until(lambda: self.pipeline.committed() == ends)

    def _wait_for_progress(self, in_partitions):
        """Until `any` or `all` of the partitions have committed an event that is not in the input yet."""
        ends = self._operator.ends(self.pipeline.input)

        def progressed():
            committed = self.pipeline.committed()
            return in_partitions(committed.get(partition, 0) > end for partition, end in ends.items())

        self.wait_until(progressed)

    def wait_until(self, condition):
        first, second = self.instances

        def met():
            assert second.process.poll() is None, second.log
            if self._feeding.done():
                self._feeding.result()
            return condition()

        first.wait_until(met, "progress")

    def _feed(self, rate, done):
        with closing(Producer(ClientSettings(self.pipeline.servers))) as producer:
            sender = EventSender(producer, self._operator.admin.describe(self.pipeline.input))
            size = max(round(rate * FEED_SECONDS), 1)
            waiting = []
            while not done.wait(FEED_SECONDS):
                waiting = waiting or churn(EVENTS_A_ROUND, self._seed + len(self.events), vertices=60)
                for event in waiting[-size:]:
                    sender.add([event[1] if isinstance(event, tuple) else event])
                    self.events.append(event)
                del waiting[-size:]
                sender.send()
            sender.finish()


def soak(cluster, faults, rate, seed=0, kinds=FAULTS, options=OPTIONS):
    """Fails on any lost or doubled event or delta. Returns what it saw."""
    plan = [kinds[number % len(kinds)] for number in range(faults)]
    random.Random(seed).shuffle(plan)
    with (
        tempfile.TemporaryDirectory() as folder,
        Pipeline(cluster.bootstrap_servers, f"soak-{uuid.uuid4().hex[:8]}", Path(folder), show_logs=False) as pipeline,
        closing(Operator(cluster)) as operator,
    ):
        pipeline.create(partitions=PARTITIONS, replication_factor=3)
        trial = Soak(pipeline, operator, seed, options)
        try:
            trial.run(plan, rate)
        except Exception:
            for part in (*cluster.nodes.values(), *trial.instances):
                print(f"--- {part.log_file}\n{part.log_file.read_text()[-4000:]}")
            raise
        for instance in trial.instances:
            instance.wait_ready()
        size = sum(map(len, saved_sparsifiers(pipeline)))
        trial.wait_until(lambda: sum(each.metric("sparsifier_output_hyperedges") for each in trial.instances) == size)
        for instance in trial.instances:
            instance.stop()
        committed = pipeline.records(pipeline.output)
        return dict(Counter(plan)) | {
            "events": len(trial.events),
            "deltas": sum(record.value() is not None for record in committed),
            "aborted records": len(pipeline.records(pipeline.output, "read_uncommitted")) - len(committed),
            "restores": sum(instance.log.count(" restored in ") for instance in pipeline.instances),
            "gaps behind a frozen broker, in seconds": sorted(round(gap, 1) for gap in trial.hang_gaps),
            "final size": size,
            "final error": assert_exactly_once(pipeline, trial.events, audit_seconds=min(faults, 30)),
        }
