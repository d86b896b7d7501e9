"""Topics and offsets."""

import time
import uuid
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from kafka import KafkaAdminClient, TopicPartition, errors
from kafka.admin import ConfigResource, OffsetSpec

from connectors.errors import OperationError
from connectors.kafka.client.connection import connect
from connectors.kafka.config.client_settings import ClientSettings

T = TypeVar("T")

_DAY_MS = 86_400_000
_KAFKA_MESSAGE_BYTES = 1_048_588


class Topic(NamedTuple):
    name: str
    id: bytes  # New each time that a topic of this name is created. Zeros before Kafka 2.8.
    partitions: int
    max_message_bytes: int
    compacted: bool
    expires: bool  # Drops records by age or size.
    delete_retention_ms: int
    segment_bytes: int


class Admin:
    """Any thread may use it. A call is repeated for `patience` seconds while the cluster is in flux."""

    def __init__(self, settings: ClientSettings, patience: float = 10.0, **required: int) -> None:
        self._client = connect(KafkaAdminClient, settings, **required)
        self._patience = patience

    def close(self) -> None:
        self._client.close()

    @property
    def broker_version(self) -> tuple[int, ...]:
        return self._client._manager.broker_version

    @property
    def brokers(self) -> set[tuple[str, int]]:
        return {(broker.host, broker.port) for broker in self._client._manager.cluster.brokers()}

    def describe(self, name: str, *, need_configs: bool = True) -> Topic | None:
        """None if it does not exist. Without `need_configs`, Kafka's defaults stand in for what an ACL hides."""
        return self._patiently(lambda: self._describe(name, need_configs))

    def _describe(self, name: str, need_configs: bool) -> Topic | None:
        (found,) = self._client.describe_topics([name])
        error = errors.for_code(found["error_code"])
        if error is errors.UnknownTopicOrPartitionError:
            return None
        if error is not errors.NoError:
            raise error(name)
        described = self._client.describe_configs([ConfigResource("topic", name)], config_filter="all")
        configs = {key: config["value"] for key, config in described["topic"][name].items()}
        if not configs and need_configs:  # The client drops the error code.
            allowed = "DESCRIBE_CONFIGS" in (found.get("authorized_operations") or ())
            raise errors.StaleMetadata(name) if allowed else errors.TopicAuthorizationFailedError(f"configs of {name}")
        policy = configs.get("cleanup.policy", "compact")
        limited = any(int(configs.get(limit, -1)) >= 0 for limit in ("retention.ms", "retention.bytes"))
        return Topic(
            name,
            uuid.UUID(found["topic_id"]).bytes if found.get("topic_id") else bytes(16),
            len(found["partitions"]),
            int(configs.get("max.message.bytes", _KAFKA_MESSAGE_BYTES)),
            compacted="compact" in policy,
            expires="delete" in policy and limited,
            delete_retention_ms=int(configs.get("delete.retention.ms", _DAY_MS)),
            segment_bytes=int(configs.get("segment.bytes", 0)),
        )

    def create(self, name: str, partitions: int, replication_factor: int | None, configs: dict[str, str]) -> Topic:
        """Another instance may be creating the same topic; the result is whichever came first."""
        wanted = {"num_partitions": partitions, "replication_factor": replication_factor or -1, "configs": configs}
        (result,) = self._patiently(lambda: self._client.create_topics({name: wanted}, raise_errors=False))["topics"]
        error = errors.for_code(result["error_code"])
        if issubclass(error, errors.AuthorizationError | errors.RetriableError):
            raise error(f"creating {name}")
        if error not in (errors.NoError, errors.TopicAlreadyExistsError):
            raise OperationError(f"cannot create the topic {name}: {result['error_message'] or error.message}")

        def described() -> Topic:
            if topic := self._describe(name, need_configs=False):
                return topic
            raise errors.UnknownTopicOrPartitionError(name)

        return self._patiently(described)

    def start_offsets(self, topic: str, partitions: Iterable[int]) -> dict[int, int]:
        return self._offsets(topic, partitions, OffsetSpec.EARLIEST, "read_uncommitted")

    def stable_offsets(self, topic: str, partitions: Iterable[int]) -> dict[int, int]:
        """Where the first open transaction begins: as far as a `read_committed` consumer can read now."""
        return self._offsets(topic, partitions, OffsetSpec.LATEST, "read_committed")

    def high_watermarks(self, topic: str, partitions: Iterable[int]) -> dict[int, int]:
        """The end of all that is written, in open transactions too."""
        return self._offsets(topic, partitions, OffsetSpec.LATEST, "read_uncommitted")

    def _offsets(self, topic: str, partitions: Iterable[int], which: OffsetSpec, isolation: str) -> dict[int, int]:
        asked = {TopicPartition(topic, partition): which for partition in partitions}
        found = self._patiently(lambda: self._client.list_partition_offsets(asked, isolation, timeout_ms=1000))
        return {place.partition: answer.offset for place, answer in found.items()}

    def group_offsets(self, group: str, topic: str, partitions: Iterable[int]) -> dict[int, int]:
        """The group's committed offsets, where it has any."""
        asked = {group: [TopicPartition(topic, partition) for partition in partitions]}

        def fetch() -> dict[int, int]:
            self._client._manager.cluster._coordinators.clear()  # The client would never notice that one has moved.
            found = self._client.list_group_offsets(asked)[group]
            return {place.partition: answer.offset for place, answer in found.items() if answer.offset >= 0}

        return self._patiently(fetch)

    def delete_records(self, topic: str, partition: int, before: int) -> None:
        self._patiently(lambda: self._client.delete_records({TopicPartition(topic, partition): before}))

    def _patiently(self, call: Callable[[], T]) -> T:
        deadline = time.monotonic() + self._patience
        while True:
            try:
                return call()
            except (errors.RetriableError, errors.UnknownBrokerIdError):
                if time.monotonic() > deadline:
                    raise
                self._client._manager.cluster.request_update()
                time.sleep(0.1)
