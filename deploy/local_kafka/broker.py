"""Starts, stops and restarts one node."""

import base64
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import uuid
from pathlib import Path
from typing import NamedTuple, Self

from deploy.local_kafka.jars import KafkaUnavailable, class_path, java

_START_SECONDS = 180
_STARTED = "Kafka Server started"
# The quick compiler and the serial collector leave a small machine's cores to the clients.
_LIGHT_JVM = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData"]
_HEAP_MB_ALONE = 512
_HEAP_MB_IN_CLUSTER = 320
# Waits for the end of its input, which comes when the owner has died without stopping the node.
_REAPER = 'read _; kill -KILL "$1"; sleep 1; rm -rf "$2"'
_LOGGING = """\
appender.console.type=Console
appender.console.name=console
appender.console.layout.type=PatternLayout
appender.console.layout.pattern=%d %p %m (%c)%n
rootLogger.level=WARN
rootLogger.appenderRef.console.ref=console
logger.server.name=kafka.server.KafkaRaftServer
logger.server.level=INFO
"""
_ONE_QUICK_NODE = {
    "process.roles": "broker,controller",
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "transaction.state.log.num.partitions": 1,
    "share.coordinator.state.topic.replication.factor": 1,
    "share.coordinator.state.topic.min.isr": 1,
    "share.coordinator.state.topic.num.partitions": 1,
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 1000,
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": 1000,
    "log.cleaner.backoff.ms": 500,
    "log.cleaner.dedupe.buffer.size": 32 << 20,
    "log.retention.check.interval.ms": 1000,
    "log.initial.task.delay.ms": 1000,
    "log.segment.delete.delay.ms": 1000,
    "log.index.size.max.bytes": 1 << 20,
    "num.network.threads": 2,
    "num.io.threads": 2,
    "background.threads": 2,
    "group.coordinator.threads": 1,
    "broker.heartbeat.interval.ms": 500,  # Starting and stopping each wait for a few.
}


_ports_given: set[int] = set()


def free_port() -> int:
    """Never the same twice, since a cluster chooses all its ports before it listens on any."""
    while True:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        if port not in _ports_given:
            _ports_given.add(port)
            return port


class Quorum(NamedTuple):
    """What the nodes of one cluster share."""

    cluster_id: str
    controllers: dict[int, str]  # The address of each node's controller.

    @classmethod
    def of_size(cls, size: int) -> "Quorum":
        cluster_id = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        return cls(cluster_id, {number: f"127.0.0.1:{free_port()}" for number in range(1, size + 1)})


class LocalKafka:
    """A broker with a fresh data folder, which lasts until `close`. As a context manager it starts and closes.

    With `users` (names and passwords) it also listens at `secure_servers` for SASL_SSL, with PLAIN, SCRAM-SHA-256
    and SCRAM-SHA-512 and the certificate in `ca_file`. Those users may do only what ACLs allow them; the plain
    listener may do anything. `settings` adds to the broker's properties, and `plugins` is a folder of Java
    classes for it. `listeners` gives the protocol and port of further ones, by name.
    `LocalCluster` gives `quorum` and `node_id`.
    """

    def __init__(
        self,
        port: int | None = None,
        *,
        users: dict[str, str] | None = None,
        settings: dict[str, object] | None = None,
        plugins: Path | None = None,
        listeners: dict[str, tuple[str, int]] | None = None,
        quorum: Quorum | None = None,
        node_id: int = 1,
    ) -> None:
        self._quorum = quorum or Quorum.of_size(1)
        self._node_id = node_id
        heap = _HEAP_MB_ALONE if len(self._quorum.controllers) == 1 else _HEAP_MB_IN_CLUSTER
        classes = f"{class_path()}{os.pathsep}{plugins}" if plugins else class_path()
        self._java = [java(), f"-Xmx{heap}m", *_LIGHT_JVM, "-cp", classes]
        self.port = port or free_port()
        self.bootstrap_servers = f"127.0.0.1:{self.port}"
        self.secure_servers = f"127.0.0.1:{free_port()}"
        self.folder = Path(tempfile.mkdtemp(prefix="local-kafka-"))
        self.ca_file = self.folder / "ca.pem"
        self.log_file = self.folder / "broker.log"
        self.process: subprocess.Popen[bytes] | None = None
        self._reaper: subprocess.Popen[bytes] | None = None
        self._users = users or {}
        self._settings = settings or {}
        self._listeners = listeners or {}
        self._properties = self.folder / "server.properties"
        logging = self.folder / "log4j2.properties"
        logging.write_text(_LOGGING)
        self._java.append(f"-Dlog4j2.configurationFile={logging}")

    def tool(self, main_class: str, *arguments: str) -> list[str]:
        """The command line of one of Kafka's programs, such as `org.apache.kafka.tools.TopicCommand`."""
        return [*self._java, main_class, *arguments]

    def start(self) -> Self:
        """Returns once the broker serves. After `stop` it comes back with its data and its addresses."""
        self.launch()
        self.wait_started()
        return self

    def launch(self) -> None:
        _require_free(self.port)
        if not self._properties.exists():
            self._format()
        with self.log_file.open("wb") as log:
            command = self.tool("kafka.Kafka", str(self._properties))
            # A session of its own, so that Ctrl-C reaches the owner, which stops the broker last.
            self.process = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
        reaper = ["sh", "-c", _REAPER, "reaper", str(self.process.pid), str(self.folder)]
        self._reaper = subprocess.Popen(
            reaper, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True
        )

    def wait_started(self) -> None:
        assert self.process
        deadline = time.monotonic() + _START_SECONDS
        while _STARTED not in (said := self.log_file.read_text(errors="replace")):
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.stop(kill=True)
                raise KafkaUnavailable(f"the broker did not start:\n{said[-3000:]}")
            time.sleep(0.1)

    def freeze(self) -> None:
        """The node keeps its connections, and accepts new ones, but answers nothing until `thaw`."""
        assert self.process
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        assert self.process
        self.process.send_signal(signal.SIGCONT)

    def stop(self, *, kill: bool = False) -> None:
        if self.process:
            if not kill:
                self.process.terminate()
                try:
                    self.process.wait(30)
                except subprocess.TimeoutExpired:
                    kill = True
            if kill:
                self.process.kill()
                self.process.wait()
            self.process = None
        if self._reaper:
            self._reaper.kill()
            self._reaper.communicate()
            self._reaper = None

    def close(self) -> None:
        self.stop(kill=True)  # The data goes too, so a clean shutdown would only take longer.
        shutil.rmtree(self.folder, ignore_errors=True)

    def __enter__(self) -> Self:
        try:
            return self.start()
        except BaseException:
            self.close()
            raise

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _format(self) -> None:
        controllers = self._quorum.controllers
        listeners = f"PLAINTEXT://{self.bootstrap_servers}"
        if self._users:
            listeners += f",SASL_SSL://{self.secure_servers}"
        protocols = "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL"
        for name, (protocol, port) in self._listeners.items():
            listeners += f",{name}://127.0.0.1:{port}"
            protocols += f",{name}:{protocol}"
        properties = _ONE_QUICK_NODE | {
            "listener.security.protocol.map": protocols,
            "listeners": f"{listeners},CONTROLLER://{controllers[self._node_id]}",
            "node.id": self._node_id,
            "advertised.listeners": listeners,
            "controller.quorum.voters": ",".join(f"{number}@{address}" for number, address in controllers.items()),
            "log.dirs": (self.folder / "data").as_posix(),
        }
        properties |= (self._security() if self._users else {}) | self._settings
        self._properties.write_text("".join(f"{key}={value}\n" for key, value in properties.items()))
        scram = [
            f"--add-scram=SCRAM-SHA-{bits}=[name={name},password={password}]"
            for name, password in self._users.items()
            for bits in (256, 512)
        ]
        arguments = ["format", f"--cluster-id={self._quorum.cluster_id}", "-c", str(self._properties), *scram]
        _check(self.tool("kafka.tools.StorageTool", *arguments))

    def _security(self) -> dict[str, object]:
        keystore = self.folder / "broker.p12"
        password = uuid.uuid4().hex
        keytool = [str(Path(java()).resolve().with_name("keytool")), "-keystore", str(keystore), "-storepass", password]
        _check([*keytool, "-genkeypair", "-keyalg", "EC", "-dname", "CN=local-kafka", "-ext", "san=ip:127.0.0.1"])
        _check([*keytool, "-exportcert", "-rfc", "-file", str(self.ca_file)])
        plain_users = " ".join(f'user_{name}="{secret}"' for name, secret in self._users.items())
        plain = f"org.apache.kafka.common.security.plain.PlainLoginModule required {plain_users};"
        scram = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
        return {
            "ssl.keystore.type": "PKCS12",
            "ssl.keystore.location": keystore.as_posix(),
            "ssl.keystore.password": password,
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
            "listener.name.sasl_ssl.plain.sasl.jaas.config": plain,
            "listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config": scram,
            "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": scram,
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS",
        }


def _require_free(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError) as error:
        raise KafkaUnavailable(f"cannot listen on port {port}; choose another ({error})") from error


def _check(command: list[str]) -> None:
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode:
        raise KafkaUnavailable(f"setting up the broker failed:\n{result.stdout[-2000:]}{result.stderr[-2000:]}")
