"""Drives `run` as a process, and writes and reads its topics with confluent-kafka, an independent client."""

import json
import os
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

from confluent_kafka import Consumer, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewPartitions, NewTopic, OffsetSpec
from prometheus_client.parser import text_string_to_metric_families

from connectors.kafka.client.admin import Admin
from connectors.kafka.config.client_settings import ClientSettings
from deploy.local_kafka import free_port

# Seconds. A first start compiles the kernels, perhaps on a busy machine.
PATIENCE = float(os.environ.get("SPARSIFIER_TEST_PATIENCE", 240))
PROGRAM = (sys.executable, "-c", "from connectors.cli.main import main; main()")
QUICK = ("--commit-interval", "200ms", "--session-timeout", "6s", "--transaction-timeout", "6s")


def wait_until(condition, what="the condition", seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return result


class Instance:
    """One `run` process."""

    def __init__(self, command, log_file, environment=None):
        self.port = free_port()
        self.log_file = log_file
        command = [*command, "--metrics-address", "127.0.0.1", "--metrics-port", str(self.port)]
        with log_file.open("wb") as log:
            environment = os.environ | {"OMP_NUM_THREADS": "1"} | (environment or {})
            self.process = subprocess.Popen(command, stderr=log, env=environment, cwd=Path(__file__).parents[2])

    @property
    def log(self):
        return self.log_file.read_text()

    def get(self, path):
        """The status and the text of one of its pages; 0 if nothing listens."""
        try:
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with opener.open(f"http://127.0.0.1:{self.port}{path}", timeout=30) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            return 0, ""

    def metric(self, name, **labels):
        """The sum of the series that have this name and these labels."""
        samples = (
            sample for family in text_string_to_metric_families(self.get("/metrics")[1]) for sample in family.samples
        )
        return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())

    def wait_until(self, condition, what):
        def met():
            ended = self.process.poll() is not None
            result = condition()
            assert result or not ended, f"the service ended while waiting for {what}:\n{self.log}"
            return result

        return wait_until(met, what)

    def wait_ready(self):
        self.wait_until(lambda: self.get("/readyz")[0] == 200, "readiness")
        return self

    def wait_for_log(self, text):
        self.wait_until(lambda: text in self.log, f"{text!r} in the log")

    def wait_exit(self):
        return self.process.wait(PATIENCE)

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.wait_exit() == 0, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()


class Pipeline:
    """An input topic, an output topic and a group, all named after `name`."""

    def __init__(self, servers, name, folder, show_logs=True):
        self.show_logs = show_logs
        self.servers = servers
        self.folder = folder
        self.group = name
        self.input = f"{name}.events"
        self.output = f"{name}.deltas"
        self.state = f"{name}.state"
        self.rejected = f"{name}.deltas.rejected"
        self.client_settings = {"bootstrap.servers": servers, "log_level": 0, "reconnect.backoff.max.ms": 500}
        self.admin = AdminClient(self.client_settings)
        self.instances = []
        self._group_admin = None

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        if self._group_admin:
            self._group_admin.close()
        for instance in self.instances:
            instance.kill()
            if self.show_logs:
                print(f"--- {instance.log_file.name}\n{instance.log[-6000:]}")

    def create(self, topic=None, partitions=1, *, replication_factor=-1, replicas=None, **configs):
        """Creates a topic, by default the input, perhaps on given nodes. Write a config's dots as underscores."""
        topic = topic or self.input
        configs = {key.replace("_", "."): str(value) for key, value in configs.items()}
        placing = (
            {"replica_assignment": [replicas] * partitions} if replicas else {"replication_factor": replication_factor}
        )
        self.admin.create_topics([NewTopic(topic, partitions, config=configs, **placing)])[topic].result()
        wait_until(lambda: self._has_leaders(topic), f"the leaders of {topic}")
        return self

    def delete(self, topic):
        self.admin.delete_topics([topic])[topic].result()
        wait_until(lambda: not self._has_leaders(topic), f"the deletion of {topic}")

    def add_partitions(self, topic, total):
        self.admin.create_partitions([NewPartitions(topic, total)])[topic].result()
        wait_until(lambda: len(self._has_leaders(topic) or ()) == total, f"the new partitions of {topic}")

    def truncate(self, topic, before=-1, partition=0):
        """Deletes the records before an offset; by default all."""
        for future in self.admin.delete_records([TopicPartition(topic, partition, before)]).values():
            future.result()

    def send(self, values, topic=None, *, partition=-1, timestamp=0, **settings):
        """Sends events, keyed by id; lists of events; raw bytes; or (key, value) pairs."""
        producer = Producer(
            self.client_settings | {"partitioner": "murmur2_random", "enable.idempotence": True} | settings
        )
        failures = []
        for value in values:
            key, value = value if isinstance(value, tuple) else (None, value)
            if isinstance(value, dict) and key is None and "id" in value:
                key = str(value["id"])
            if isinstance(value, dict | list):
                value = json.dumps(value)
            if len(producer) > 50_000:
                producer.flush()
            report = {"on_delivery": lambda error, _: error and failures.append(error)}
            producer.produce(topic or self.input, value, key, partition, timestamp=timestamp, **report)
        assert not producer.flush(PATIENCE) and not failures, failures[:1]

    def start(self, *options, environment=None, program=PROGRAM):
        """Starts `run` with short timeouts. Later options override earlier ones."""
        topics = ("--bootstrap-servers", self.servers, "--input", self.input, "--output", self.output)
        command = [*program, "run", *topics, "--group", self.group, *QUICK, *map(str, options)]
        self.instances.append(Instance(command, self.folder / f"{self.group}-{len(self.instances)}.log", environment))
        return self.instances[-1]

    def _offsets(self, topic, spec):
        """None while the topic is missing or a leader is in flux."""
        try:
            places = [TopicPartition(topic, p) for p in self.admin.list_topics(timeout=10).topics[topic].partitions]
            found = self.admin.list_offsets(dict.fromkeys(places, spec))
            return [found[place].result(10).offset for place in sorted(found, key=lambda place: place.partition)]
        except (KafkaException, KeyError, TimeoutError, ValueError):
            return None

    def _has_leaders(self, topic):
        return self._offsets(topic, OffsetSpec.latest())

    def end_offsets(self, topic=None):
        return wait_until(lambda: self._offsets(topic or self.input, OffsetSpec.latest()), "the end offsets")

    def start_offsets(self, topic=None):
        return wait_until(lambda: self._offsets(topic or self.input, OffsetSpec.earliest()), "the start offsets")

    def committed(self):
        """The group's offset in each input partition where it is above 0."""
        # Not through confluent-kafka, whose call for this can hang for good after a broker restart.
        self._group_admin = self._group_admin or Admin(ClientSettings(self.servers), patience=PATIENCE)
        topic = self._group_admin.describe(self.input)
        found = self._group_admin.group_offsets(self.group, self.input, range(topic.partitions)) if topic else {}
        return {partition: offset for partition, offset in found.items() if offset}

    def wait_consumed(self, instance=None):
        """Waits until everything now in the input is committed. Fails if `instance` (the newest, by default) ends."""
        ends = {partition: end for partition, end in enumerate(self.end_offsets()) if end}
        (instance or self.instances[-1]).wait_until(lambda: self.committed() == ends, f"the offsets {ends}")

    def records(self, topic, isolation="read_committed"):
        """Every record now in a topic, after waiting for the transactions that are open in it."""
        ends = dict(enumerate(self.end_offsets(topic)))
        settings = {"group.id": "unused", "enable.auto.commit": False, "isolation.level": isolation}
        consumer = Consumer(self.client_settings | settings | {"enable.partition.eof": True, "fetch.wait.max.ms": 50})
        consumer.assign([TopicPartition(topic, partition, -2) for partition in ends])
        records = []
        deadline = time.monotonic() + PATIENCE
        while ends:
            assert time.monotonic() < deadline, f"could not read {topic} to {ends}"
            for record in consumer.consume(10_000, 0.05):
                if not record.error():
                    records.append(record)
                elif record.error().name() == "_PARTITION_EOF" and record.offset() >= ends.get(record.partition(), 0):
                    ends.pop(record.partition(), None)
        consumer.close()
        return records

    def deltas(self):
        """The committed deltas, as dicts."""
        return [json.loads(record.value()) for record in self.records(self.output) if record.value() is not None]
