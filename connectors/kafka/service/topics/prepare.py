"""Finds the service's topics, has the missing ones created, and refuses settings that would lose data."""

import logging
from typing import NamedTuple

from connectors.errors import OperationError
from connectors.kafka.client.admin import Admin, Topic
from connectors.kafka.service.run_settings import RunSettings
from connectors.kafka.service.topics.creation import OUTPUT, REJECTED, STATE, create_topic

_log = logging.getLogger(__name__)

_LARGE_SEGMENT_BYTES = 128 << 20
_LEAST_MESSAGE_BYTES = 2048


class Topics(NamedTuple):
    input: Topic
    output: Topic
    state: Topic
    rejected: Topic | None


def prepare_topics(admin: Admin, settings: RunSettings) -> Topics:
    if admin.broker_version < (2, 5):
        raise OperationError("the broker is too old to fence a stale instance: Kafka 2.8 or later is needed")
    source, output, state, rejected = describe_topics(admin, settings)
    source = source or admin.describe(settings.input, need_configs=settings.id_from_key, expected=True)
    if not source:
        raise OperationError(f"the input topic {settings.input} does not exist: create it, or send it events first")
    output = output or create_topic(admin, settings, settings.output, settings.output_partitions, OUTPUT)
    state = state or create_topic(admin, settings, settings.state, source.partitions, STATE)
    if settings.on_error == "dead-letter":
        rejected = rejected or create_topic(admin, settings, settings.rejected, 1, REJECTED)
    topics = Topics(source, output, state, rejected)
    _check(topics)
    return topics


def describe_topics(admin: Admin, settings: RunSettings) -> tuple[Topic | None, ...]:
    """In the order of `Topics`."""
    return (
        admin.describe(settings.input, need_configs=settings.id_from_key),
        admin.describe(settings.output),
        admin.describe(settings.state),
        admin.describe(settings.rejected) if settings.on_error == "dead-letter" else None,
    )


def _check(topics: Topics) -> None:
    source, output, state, rejected = topics
    if output.expires:
        raise OperationError(
            f"the output topic {output.name} expires records by age or size, so a consumer that starts late would "
            "miss hyperedges: set cleanup.policy=compact on it, or let the service create it"
        )
    if state.compacted or state.expires:
        raise OperationError(
            f"the state topic {state.name} could lose the state: "
            "set cleanup.policy=delete, retention.ms=-1 and retention.bytes=-1 on it"
        )
    if state.partitions != source.partitions:
        remedy = ""
        if state.partitions < source.partitions:
            remedy = f"give {state.name} {source.partitions} partitions too, to accept that; or "
        raise OperationError(
            f"the input topic {source.name} has {source.partitions} partition(s) and the state topic {state.name} has "
            f"{state.partitions}. With another number of partitions producers send an id elsewhere, so a delete or "
            f"replacement can miss its hyperedge, which then stays: {remedy}start a new --group and --output"
        )
    if rejected and rejected.compacted:
        raise OperationError(f"the topic {rejected.name} would compact dead letters: set cleanup.policy=delete on it")
    for topic in filter(None, (output, state, rejected)):
        if topic.max_message_bytes < _LEAST_MESSAGE_BYTES:
            raise OperationError(f"raise max.message.bytes of the topic {topic.name} to {_LEAST_MESSAGE_BYTES} or more")


def warn_of_weaknesses(topics: Topics) -> None:
    """Names what the service can live with, but an operator should know."""
    state = topics.state
    if not any(topics.input.id):
        message = (
            "This cluster gives its topics no ids, so the output would be wrong, in silence, if %s or %s were deleted "
            "and created again. Kafka 2.8 or later is needed to notice that"
        )
        _log.warning(message, topics.input.name, topics.output.name, extra={"event": "no_topic_ids"})
    if state.segment_bytes > _LARGE_SEGMENT_BYTES:
        message = "The state topic %s has segments of %d bytes; old state leaves the disk sooner with smaller ones"
        _log.warning(message, state.name, state.segment_bytes, extra={"event": "large_segments"})
