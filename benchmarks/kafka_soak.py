"""Exactly once through faults: four partitions, two instances, and an independent client that checks every delta."""

import argparse
import random
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from benchmarks.kafka_rig import Rig
from connectors.kafka.client.admin import Admin
from connectors.kafka.client.producer import Producer
from connectors.kafka.config.client_settings import ClientSettings
from connectors.kafka.event_sender import EventSender
from tests.support.kafka_checks import assert_exactly_once, churn, saved_sparsifiers

SESSION_SECONDS = 3
FEED_SECONDS = 1.5
# Small and frequent commits, so that a fault usually finds a transaction open.
OPTIONS = (
    *("--commit-every", 500, "--commit-interval", "20ms", "--audit-budget", 0),
    *("--session-timeout", f"{SESSION_SECONDS}s", "--transaction-timeout", "5s"),
)


class Soak:
    """Each fault strikes while events are flowing. The next waits for some progress, but not for calm."""

    def __init__(self, rig, seed):
        self._kafka, self._random = rig.kafka, random.Random(seed)
        self.pipeline = rig.pipeline(4)
        self.instances = [self.pipeline.start(*OPTIONS).wait_ready() for _ in range(2)]

    def kill(self, victim):
        self.instances[victim].kill()
        self.instances[victim] = self.pipeline.start(*OPTIONS)

    def freeze(self, victim):
        process = self.instances[victim].process
        process.send_signal(signal.SIGSTOP)
        time.sleep(SESSION_SECONDS + self._random.uniform(0.5, 3))  # Before or after its transaction times out.
        process.send_signal(signal.SIGCONT)

    def rebalance(self, victim):
        self.instances[victim].stop()
        self.instances[victim] = self.pipeline.start(*OPTIONS)

    def restart_broker(self, _):
        self._kafka.stop(kill=self._random.random() < 0.5)
        self._kafka.start()

    def run(self, events, faults):
        kinds = [self.kill, self.freeze, self.rebalance, self.restart_broker, self.kill, self.freeze]
        plan = [kinds[number % len(kinds)] for number in range(faults)]
        self._random.shuffle(plan)
        client = ClientSettings(self.pipeline.servers)
        with closing(Admin(client)) as admin:
            topic = admin.describe(self.pipeline.input)
        with closing(Producer(client)) as producer, ThreadPoolExecutor(1) as feeder:
            sender = EventSender(producer, topic)
            for number, fault in enumerate(plan):
                part = events[number * len(events) // faults : (number + 1) * len(events) // faults]
                # An instance that is still starting would rightly give up on a broker that is away.
                started = "Connected to the broker" if fault == self.restart_broker else "Metrics at"
                self._wait_until(lambda started=started: all(started in each.log for each in self.instances))
                ends = dict(enumerate(self.pipeline.end_offsets()))
                feeding = feeder.submit(self._feed, sender, part)
                self._wait_until(lambda ends=ends: any(at > ends[p] for p, at in self.pipeline.committed().items()))
                time.sleep(self._random.uniform(0, FEED_SECONDS / 3))
                fault(self._random.randrange(2))
                feeding.result()
                print(f"{number + 1}/{faults} {fault.__name__}", flush=True)
        ends = dict(enumerate(self.pipeline.end_offsets()))
        self._wait_until(lambda: self.pipeline.committed() == ends)
        return Counter(fault.__name__ for fault in plan)

    def _wait_until(self, condition):
        first, second = self.instances
        first.wait_until(lambda: second.process.poll() is not None or condition(), "progress")
        assert second.process.poll() is None, second.log

    def _feed(self, sender, events):
        size = len(events) // 50 + 1
        for start in range(0, len(events), size):
            for event in events[start : start + size]:
                sender.add([event[1] if isinstance(event, tuple) else event])
            sender.send()
            time.sleep(FEED_SECONDS / 50)
        sender.finish()


def soak(count, faults, seed=0):
    """Fails on any lost or doubled event or delta. Returns what it saw."""
    events = churn(count, seed, vertices=200 if count > 100_000 else 30)
    with Rig() as rig:
        trial = Soak(rig, seed)
        try:
            report, pipeline = dict(trial.run(events, faults)), trial.pipeline
        except Exception:
            for log_file in (rig.kafka.log_file, *(instance.log_file for instance in trial.instances)):
                print(f"--- {log_file.name}\n{log_file.read_text()[-4000:]}")
            raise
        for instance in trial.instances:
            instance.wait_ready()
        size = sum(map(len, saved_sparsifiers(pipeline)))
        trial._wait_until(lambda: sum(each.metric("sparsifier_output_hyperedges") for each in trial.instances) == size)
        for instance in trial.instances:
            instance.stop()
        committed = pipeline.records(pipeline.output)
        return report | {
            "events": count,
            "deltas": sum(record.value() is not None for record in committed),
            "aborted records": len(pipeline.records(pipeline.output, "read_uncommitted")) - len(committed),
            "restores": sum(instance.log.count(" restored in ") for instance in pipeline.instances),
            "final size": size,
            "final error": assert_exactly_once(pipeline, events, audit_seconds=30),
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=1_000_000)
    parser.add_argument("--faults", type=int, default=54)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for name, value in soak(arguments.events, arguments.faults, arguments.seed).items():
        print(f"{name}: {value:,}")
    print("Every delta followed on, every event counted once, and the copy is the service's own sparsifier.")


if __name__ == "__main__":
    main()
