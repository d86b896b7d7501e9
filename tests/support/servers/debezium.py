"""Real Debezium connectors in a standalone Kafka Connect worker."""

from contextlib import contextmanager

from deploy.local_kafka import free_port
from tests.support.servers.process import java_and_jars, running


@contextmanager
def debezium(folder, servers, connectors):
    """`connectors` holds the properties of each. It yields once all have taken their snapshots."""
    java, jars = java_and_jars("debezium")
    worker = {
        "bootstrap.servers": servers,
        "listeners": f"http://127.0.0.1:{free_port()}",
        "key.converter": "org.apache.kafka.connect.json.JsonConverter",
        "value.converter": "org.apache.kafka.connect.json.JsonConverter",
        "offset.storage.file.filename": folder / "offsets",
        "plugin.discovery": "service_load",
    }
    files = [folder / f"{number}.properties" for number in range(len(connectors) + 1)]
    for file, properties in zip(files, [worker, *connectors], strict=True):
        file.write_text("".join(f"{name}={value}\n" for name, value in properties.items()))
    command = [*java, "-cp", jars / "*", "org.apache.kafka.connect.cli.ConnectStandalone", *files]
    log_file = folder / "debezium.log"
    with running(command, log_file, lambda: log_file.read_text().count("Processing messages") >= len(connectors)):
        yield
