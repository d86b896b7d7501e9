"""A real Apicurio Registry, in memory."""

import subprocess
import tarfile
from contextlib import contextmanager
from typing import NamedTuple

from deploy.local_kafka import free_port
from tests.support.servers.process import java_and_jars, running


class Apicurio(NamedTuple):
    url: str
    """Of its Confluent API."""
    process: subprocess.Popen


@contextmanager
def apicurio(folder):
    java, downloads = java_and_jars("apicurio")
    with tarfile.open(next(downloads.glob("*.tar.gz"))) as archive:
        archive.extractall(folder, filter="data")
    port = free_port()
    settings = {
        "quarkus.http.host": "127.0.0.1",
        "quarkus.http.port": port,
        "registry.enable.sentry": "false",
        "registry.auth.enabled": "false",
    }
    command = [*java, *(f"-D{name}={value}" for name, value in settings.items())]
    command += ["-jar", next(folder.glob("*-runner.jar"))]
    log_file = folder / "apicurio.log"
    with running(command, log_file, lambda: "Listening on" in log_file.read_text()) as process:
        yield Apicurio(f"http://127.0.0.1:{port}/apis/ccompat/v6", process)
