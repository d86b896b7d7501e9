"""What metrics and the live audit cost: the service on a real broker, with them and with none, in turns."""

import argparse
import http.client
import itertools
import json
import multiprocessing
import os
import statistics
import time
import uuid
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, suppress

from connectors.kafka.client.admin import Admin
from connectors.kafka.client.producer import Producer
from connectors.kafka.config.client_settings import ClientSettings
from connectors.kafka.event_sender import EventSender
from connectors.kafka.service.run_settings import RunSettings
from connectors.kafka.service.service import Service
from connectors.observability.monitor import Monitor
from connectors.observability.server import StatusServer
from connectors.observability.tally import BACKLOG_SECONDS
from deploy.generator import baskets
from deploy.local_kafka import LocalKafka, free_port

SCRAPE_SECONDS = 5


class Stopwatch:
    """Stands between the service and its monitor, if it has one, and stops it after the last event."""

    def __init__(self, monitor, events):
        self._monitor = monitor
        self._events = events
        self.readings = []
        self.stop = None

    def __getattr__(self, name):
        setattr(self, name, getattr(self._monitor, name, lambda *_, **__: ()))
        return getattr(self, name)

    def committed(self, commits, seconds):
        if self._monitor:
            self._monitor.committed(commits, seconds)
        for commit in commits:
            done = commit.stats.inserts + commit.stats.deletes
            self.readings.append((time.perf_counter(), time.process_time(), done))
            if done >= self._events:
                self.stop()


def trial(servers, topic, events, port):
    """Seconds and processor seconds an event, and the audit's share of the latter."""
    name = f"{topic}-{uuid.uuid4().hex[:6]}"
    monitor = Monitor(audit_budget=0.05) if port else None
    stopwatch = Stopwatch(monitor, events)
    service = Service(RunSettings(client=ClientSettings(servers), input=topic, output=name, group=name), stopwatch)
    stopwatch.stop = service.stop
    with ExitStack() as stack:
        if monitor:
            stack.enter_context(closing(StatusServer("127.0.0.1", port, monitor.exposition, monitor.health)))
            stack.enter_context(closing(monitor.live_audit))
        service.run()
    seconds, processor, done = (b - a for a, b in zip(stopwatch.readings[0], stopwatch.readings[-1], strict=True))
    lines = monitor.exposition().decode().splitlines() if monitor else ()
    auditing = sum(float(line.split()[1]) for line in lines if line.startswith("sparsifier_audit_seconds_total"))
    return seconds / done, processor / done, auditing / processor


def scraped_trial(servers, topic, events, monitored):
    port = free_port() if monitored else None
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        result = pool.submit(trial, servers, topic, events, port)
        while wait([result], SCRAPE_SECONDS).not_done:
            if port:
                with suppress(OSError), closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
                    connection.request("GET", "/metrics")
                    connection.getresponse().read()
        return result.result()


def fill(servers, topic, events, pack):
    client = ClientSettings(servers)
    with closing(Admin(client)) as admin, closing(Producer(client)) as producer:
        sender = EventSender(producer, admin.create(topic, 1, None, {}), pack)
        while chunk := list(itertools.islice(events, 20_000)):
            for event in chunk:
                sender.add([event])
            sender.send()
        sender.finish()
    return sender.events


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="events as JSON Lines, in place of generated ones")
    parser.add_argument("--events", type=int, default=3_000_000)
    parser.add_argument("--pack", type=int, default=1, help="events a record; 1 is the hardest on the GIL")
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--together", action="store_true", help="run both at once, so that other load hits them alike")
    options = parser.parse_args()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with ExitStack() as stack:
        servers = os.environ.get("KAFKA_BOOTSTRAP_SERVERS") or stack.enter_context(LocalKafka()).bootstrap_servers
        source = map(json.loads, stack.enter_context(open(options.data, "rb"))) if options.data else baskets(200_000, 0)
        topic = f"monitoring-{uuid.uuid4().hex[:6]}"
        events = fill(servers, topic, itertools.islice(source, options.events), options.pack)
        time.sleep(BACKLOG_SECONDS)  # The first round meets a backlog, as the others do.
        losses = []
        extras = []
        for turn in range(options.rounds):
            order = (False, True) if turn % 2 else (True, False)  # So that a drift of the machine favours neither.
            with ThreadPoolExecutor(2 if options.together else 1) as pool:
                trials = {each: pool.submit(scraped_trial, servers, topic, events, each) for each in order}
            bare = trials[False].result()
            watched = trials[True].result()
            losses.append(1 - bare[0] / watched[0])
            extras.append(watched[1] / bare[1] - 1)
            print(
                f"{1 / bare[0]:,.0f} events/s bare, {1 / watched[0]:,.0f} monitored: {losses[-1]:+.1%} lost; "
                f"processor time {extras[-1]:+.1%}; the audit was {watched[2]:.1%} of it",
                flush=True,
            )
    print(f"Median: {statistics.median(losses):+.1%} of throughput lost (target: at most 8%)", end="; ")
    print(f"processor time {statistics.median(extras):+.1%}")


if __name__ == "__main__":
    main()
