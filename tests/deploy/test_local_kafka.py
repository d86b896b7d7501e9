"""`make kafka`."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from confluent_kafka.admin import AdminClient

from deploy.harness.pipeline import wait_until
from deploy.local_kafka import KafkaUnavailable, LocalKafka, free_port, jars

ROOT = Path(__file__).parents[2]


@contextmanager
def make_kafka(port, folder):
    """Yields the id of its process group, once it serves. Returns when it has ended."""
    command = ["make", "--silent", "kafka", f"PORT={port}", f"PYTHON={sys.executable}"]
    options = {"cwd": ROOT, "env": os.environ | {"TMPDIR": str(folder)}, "start_new_session": True}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as make:
        try:
            assert f"ready at 127.0.0.1:{port}" in make.stdout.readline()
            assert list(folder.glob("local-kafka-*"))
            yield make.pid
        finally:
            make.terminate()
            make.stdout.read()


@pytest.mark.usefixtures("local_kafka")
def test_it_serves_in_the_foreground_and_however_many_sigterms_come_nothing_is_left(tmp_path):
    port = free_port()
    with make_kafka(port, tmp_path) as group:
        assert AdminClient({"bootstrap.servers": f"127.0.0.1:{port}"}).list_topics(timeout=60).brokers
        with suppress(ProcessLookupError):
            for _ in range(200):
                os.killpg(group, signal.SIGTERM)
                time.sleep(0.001)
    assert not list(tmp_path.glob("local-kafka-*"))
    socket.create_server(("127.0.0.1", port)).close()


@pytest.mark.usefixtures("local_kafka")
def test_even_sigkill_leaves_nothing(tmp_path):
    port = free_port()
    with make_kafka(port, tmp_path) as group:
        os.killpg(group, signal.SIGKILL)
    wait_until(lambda: not list(tmp_path.glob("local-kafka-*")), "the removal of the data")
    socket.create_server(("127.0.0.1", port)).close()


@pytest.mark.usefixtures("local_kafka")
def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as held, pytest.raises(KafkaUnavailable, match="choose another"):
        LocalKafka(held.getsockname()[1]).__enter__()


def test_without_java_it_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(KafkaUnavailable, match="install Java 17"):
        jars.java.__wrapped__()
