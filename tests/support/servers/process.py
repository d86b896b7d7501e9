"""Servers as child processes, and the jars that they need."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from deploy.harness.pipeline import wait_until
from deploy.local_kafka import KafkaUnavailable, jars

_LIGHT_JVM = ["-Xmx400m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData"]


def unavailable(reason):
    """Skips the test, or in CI fails it."""
    if os.environ.get("CI", "").lower() in ("true", "1"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def java_and_jars(name):
    """The start of a Java command, and the folder with what NAME.pom.xml lists."""
    try:
        return [jars.java(), *_LIGHT_JVM], jars.fetched(name, Path(__file__).with_name(f"{name}.pom.xml"))
    except KafkaUnavailable as error:
        unavailable(str(error))


@contextmanager
def running(command, log_file, is_ready, ending=subprocess.Popen.kill, **options):
    with log_file.open("wb") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log, cwd=log_file.parent, **options)
    try:
        wait_until(lambda: process.poll() is not None or is_ready(), f"the start of {log_file.stem}")
        assert process.poll() is None, log_file.read_text()[-3000:]
        yield process
    finally:
        ending(process)
        process.wait()
