"""Asks the cluster about topics and offsets, creates topics and deletes records."""

import time
import uuid
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

from kafka import KafkaAdminClient, TopicPartition, errors
from kafka.admin import ConfigResourceType, OffsetSpec
from kafka.protocol.admin import CreateTopicsRequest, DescribeConfigsRequest

from connectors.errors import OperationError
from connectors.kafka.client.errors import ACCESS_DENIED, is_passing
from connectors.kafka.client.network.connection import connect
from connectors.kafka.config.client_settings import ClientSettings

T = TypeVar("T")

# Kafka's defaults.
_DELETE_RETENTION_MS = 86_400_000
_MAX_MESSAGE_BYTES = 1_048_588

_SPREAD_SECONDS = 3.0  # How long the news of a new topic may take to reach every broker.
# A broker that has passed a request on to a frozen controller waits a minute. Asking another again does no harm.
_CREATION_MS = 6000
CREATION_PATIENCE = 75.0
"""The seconds that outlast that minute, for a caller that will not try again."""
_LEAST_TRIES = 2  # A single try can use up all the patience, on a broker that hangs.


class Topic(NamedTuple):
    """A topic, with those of its settings that the service depends on."""

    name: str
    id: bytes  # New each time that a topic of this name is created. Zeros before Kafka 2.8.
    partitions: int
    max_message_bytes: int
    compacted: bool
    expires: bool  # Drops records by age or size.
    delete_retention_ms: int
    segment_bytes: int


class Replication(NamedTuple):
    """How well a topic is copied. The lists have an entry for each partition."""

    replicas: list[int]
    in_sync: list[int]
    min_in_sync: int


class CreationRefused(OperationError):
    """The cluster will not create a topic as it was asked to."""

    def __init__(self, name: str, reason: str, *, for_settings: bool) -> None:
        super().__init__(f"cannot create the topic {name}: {reason}")
        self.for_settings = for_settings
        """Other settings might be accepted."""


class Admin:
    """An admin client that any thread may use.

    A call that fails with a retriable error, as during a change of leader, is repeated for `patience` seconds.
    `required` holds kafka-python settings that override the user's.
    """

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

    def describe(self, name: str, *, need_configs: bool = True, expected: bool = False) -> Topic | None:
        """None if the topic does not exist.

        If an ACL hides its settings, that is an error with `need_configs`, and otherwise Kafka's defaults stand in.
        A broker may not have heard of a new topic yet, so one that is `expected` is asked for again for a moment.
        """
        deadline = time.monotonic() + _SPREAD_SECONDS
        while not (topic := self.patiently(lambda: self._describe(name, need_configs))):
            if not expected or time.monotonic() > deadline:
                break
            time.sleep(0.1)
        return topic

    def _describe(self, name: str, need_configs: bool) -> Topic | None:
        if not (found := self._metadata(name)):
            return None
        configs = self._configs(name, needed=need_configs)
        policy = configs.get("cleanup.policy", "compact")
        limited = any(int(configs.get(limit, -1)) >= 0 for limit in ("retention.ms", "retention.bytes"))
        return Topic(
            name=name,
            id=uuid.UUID(found["topic_id"]).bytes if found.get("topic_id") else bytes(16),
            partitions=len(found["partitions"]),
            max_message_bytes=int(configs.get("max.message.bytes", _MAX_MESSAGE_BYTES)),
            compacted="compact" in policy,
            expires="delete" in policy and limited,
            delete_retention_ms=int(configs.get("delete.retention.ms", _DELETE_RETENTION_MS)),
            segment_bytes=int(configs.get("segment.bytes", 0)),
        )

    def replication(self, name: str) -> Replication | None:
        """None if the topic does not exist, or an ACL hides it."""

        def ask() -> Replication | None:
            if not (found := self._metadata(name)):
                return None
            return Replication(
                replicas=[len(partition["replica_nodes"]) for partition in found["partitions"]],
                in_sync=[len(partition["isr_nodes"]) for partition in found["partitions"]],
                min_in_sync=int(self._configs(name, needed=False).get("min.insync.replicas", 1)),
            )

        try:
            return self.patiently(ask)
        except errors.AuthorizationError:
            return None

    def partitions(self, name: str) -> list[dict[str, Any]]:
        """The broker's metadata for each partition of a topic. The question is not repeated if it fails."""
        found = self._metadata(name)
        return found["partitions"] if found else []

    def _metadata(self, name: str) -> dict[str, Any] | None:
        (found,) = self._client.describe_topics([name])
        error = errors.for_code(found["error_code"])
        if error is errors.UnknownTopicOrPartitionError:
            return None
        if error is not errors.NoError:
            raise error(name)
        if not found["partitions"]:
            raise errors.StaleMetadata(f"no partitions of {name} yet")
        return found

    def _configs(self, name: str, *, needed: bool) -> dict[str, str]:
        """The client's own call drops the error code, so a broker that lags would seem to say "no settings"."""
        (result,) = self.send(DescribeConfigsRequest(resources=[(ConfigResourceType.TOPIC, name, None)])).results
        error = errors.for_code(result.error_code)
        if issubclass(error, errors.AuthorizationError) and not needed:
            return {}
        if error is not errors.NoError:
            raise error(f"configs of {name}")
        if not result.configs:
            raise errors.StaleMetadata(f"no configs of {name} yet")
        return {config.name: config.value for config in result.configs if config.value is not None}

    def create(self, name: str, partitions: int, replication_factor: int | None, configs: dict[str, str]) -> Topic:
        """Another instance may be creating the same topic; the result is whichever came first."""
        self.patiently(lambda: self._create(name, partitions, replication_factor, configs, validate_only=False))

        def described() -> Topic:
            if topic := self._describe(name, need_configs=bool(configs)):
                return topic
            raise errors.UnknownTopicOrPartitionError(name)

        return self.patiently(described)

    def default_replication_factor(self, name: str) -> int | None:
        """What a new topic of this name would get. None if the cluster does not say."""
        try:
            result = self.patiently(lambda: self._create(name, 1, None, {}, validate_only=True))
        except CreationRefused:
            return None
        factor = result.get("replication_factor", -1)
        return factor if factor > 0 else None

    def _create(
        self,
        name: str,
        partitions: int,
        replication_factor: int | None,
        configs: dict[str, str],
        *,
        validate_only: bool,
    ) -> dict[str, Any]:
        wanted = {"num_partitions": partitions, "replication_factor": replication_factor or -1, "configs": configs}
        topics = self._client._process_create_topics_input({name: wanted})
        request = CreateTopicsRequest(topics=topics, timeout_ms=_CREATION_MS, validate_only=validate_only)
        controller = self._client._manager.run(self._client._refresh_controller_id)
        try:
            (result,) = self.send(request, controller, _CREATION_MS).to_dict()["topics"]
        except errors.RequestTimedOutError:
            raise errors.RequestTimedOutError(
                f"no answer from the controller about creating the topic {name}"
            ) from None
        error = errors.for_code(result["error_code"])
        if issubclass(error, errors.RetriableError):
            raise error(f"creating {name}")
        if issubclass(error, errors.AuthorizationError):
            raise CreationRefused(name, ACCESS_DENIED, for_settings=False)
        if error not in (errors.NoError, errors.TopicAlreadyExistsError):
            reason = " ".join((result["error_message"] or error.message).split())
            raise CreationRefused(name, reason.rstrip("."), for_settings=True)
        return result

    def start_offsets(self, topic: str, partitions: Iterable[int]) -> dict[int, int]:
        return self._offsets(topic, partitions, OffsetSpec.EARLIEST, "read_uncommitted")

    def stable_offsets(self, topic: str, partitions: Iterable[int]) -> dict[int, int]:
        """Where the first open transaction begins: as far as a `read_committed` consumer can read now."""
        return self._offsets(topic, partitions, OffsetSpec.LATEST, "read_committed")

    def high_watermarks(self, topic: str, partitions: Iterable[int]) -> dict[int, int]:
        """The end of all that is replicated, in open transactions too."""
        return self._offsets(topic, partitions, OffsetSpec.LATEST, "read_uncommitted")

    def _offsets(self, topic: str, partitions: Iterable[int], which: OffsetSpec, isolation: str) -> dict[int, int]:
        asked = {TopicPartition(topic, partition): which for partition in partitions}
        found = self.patiently(lambda: self._client.list_partition_offsets(asked, isolation, timeout_ms=1000))
        return {place.partition: answer.offset for place, answer in found.items()}

    def group_offsets(self, group: str, topic: str, partitions: Iterable[int]) -> dict[int, int]:
        """The group's committed offsets, where it has any."""
        return {partition: offset for partition, (offset, _) in self.group_commits(group, topic, partitions).items()}

    def group_commits(self, group: str, topic: str, partitions: Iterable[int]) -> dict[int, tuple[int, str]]:
        """Each committed offset with its metadata."""
        asked = {group: [TopicPartition(topic, partition) for partition in partitions]}

        def fetch() -> dict[int, tuple[int, str]]:
            self._client._manager.cluster._coordinators.clear()  # The client would never notice that one has moved.
            found = self._client.list_group_offsets(asked)[group]
            return {
                place.partition: (answer.offset, answer.metadata or "")
                for place, answer in found.items()
                if answer.offset >= 0
            }

        return self.patiently(fetch)

    def delete_records(self, topic: str, partition: int, before: int) -> None:
        self.patiently(lambda: self._client.delete_records({TopicPartition(topic, partition): before}))

    def send(self, request: Any, broker: int | None = None, timeout_ms: int | None = None) -> Any:
        """One try at a request that the client has no call for. Without a broker's id, any broker gets it."""
        manager = self._client._manager
        return manager.run(manager.send, request, broker, timeout_ms)

    def patiently(self, call: Callable[[], T]) -> T:
        """Repeats `call` while it fails with a retriable error, until the patience has run out."""
        deadline = time.monotonic() + self._patience
        tries = 0
        while True:
            try:
                return call()
            except errors.KafkaError as error:
                if not is_passing(error):
                    raise
                tries += 1
                if time.monotonic() > deadline and tries >= _LEAST_TRIES:
                    raise
                self._client._manager.cluster.request_update()
                time.sleep(0.1)
