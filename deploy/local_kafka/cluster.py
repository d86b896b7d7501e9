"""Several nodes as one cluster."""

from contextlib import ExitStack
from pathlib import Path
from typing import Self

from deploy.local_kafka.broker import LocalKafka, Quorum


class LocalCluster:
    """Nodes that are each a broker and a controller, numbered from 1. As a context manager it starts and closes.

    Topics have three replicas by default, of which two must be in sync, so any one node may fail. The nodes listen on
    `port` and the ports after it, or else on free ones. `settings` and `plugins` are as for `LocalKafka`.
    """

    def __init__(
        self,
        size: int = 3,
        port: int | None = None,
        *,
        settings: dict[str, object] | None = None,
        plugins: Path | None = None,
    ) -> None:
        replicas = min(size, 3)
        in_sync = replicas // 2 + 1 if size > 2 else 1
        replicated: dict[str, object] = {
            "default.replication.factor": replicas,
            "min.insync.replicas": in_sync,
            "offsets.topic.replication.factor": replicas,
            "offsets.topic.num.partitions": size,
            "transaction.state.log.replication.factor": replicas,
            "transaction.state.log.min.isr": in_sync,
            "transaction.state.log.num.partitions": size,
        }
        quorum = Quorum.of_size(size)
        self.nodes: dict[int, LocalKafka] = {}
        with ExitStack() as stack:
            for number in range(1, size + 1):
                node = LocalKafka(
                    port and port + number - 1,
                    settings=replicated | (settings or {}),
                    plugins=plugins,
                    quorum=quorum,
                    node_id=number,
                )
                stack.callback(node.close)
                self.nodes[number] = node
            self._closing = stack.pop_all()
        self.bootstrap_servers = ",".join(node.bootstrap_servers for node in self.nodes.values())

    def start(self) -> Self:
        """Returns once every node serves. None can before most are up, so all are launched first."""
        for node in self.nodes.values():
            node.launch()
        for node in self.nodes.values():
            node.wait_started()
        return self

    def close(self) -> None:
        self._closing.close()

    def __enter__(self) -> Self:
        try:
            return self.start()
        except BaseException:
            self.close()
            raise

    def __exit__(self, *exception: object) -> None:
        self.close()
