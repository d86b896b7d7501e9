"""Finds topics that have too few replicas to take writes, or to be safe."""

import logging

from connectors.kafka.client.admin import Admin, Replication
from connectors.kafka.service.topics.prepare import Topics

_log = logging.getLogger(__name__)

# Every transaction also writes to one partition of each of these.
_INTERNAL_TOPICS = ("__transaction_state", "__consumer_offsets")
# From this version on, a broker never asks for more in-sync replicas than a partition has replicas.
_CAPS_MIN_IN_SYNC = (3, 7)


def warn_of_few_replicas(admin: Admin, topics: Topics) -> None:
    source = admin.replication(topics.input.name)
    for name in _written(topics):
        if not (replication := admin.replication(name)):
            continue
        replicas = min(replication.replicas)
        if replicas < replication.min_in_sync:
            problem = (
                f"its min.insync.replicas of {replication.min_in_sync}. Before Kafka 3.7 it takes no writes, "
                "and later it is less safe than that setting suggests"
            )
        elif source and replicas < min(source.replicas):
            problem = f"the {min(source.replicas)} of the input, so it can be lost while the input survives"
        else:
            continue
        message = "The topic %s has %d replica(s), fewer than %s. Add replicas with kafka-reassign-partitions.sh"
        _log.warning(message, name, replicas, problem, extra={"event": "few_replicas", "topic": name})


def replica_shortage(admin: Admin, topics: Topics) -> str | None:
    """Names a topic that refuses the service's writes for lack of in-sync replicas, if there is one."""
    for name in (*_written(topics), *_INTERNAL_TOPICS):
        if not (replication := admin.replication(name)):
            continue
        short = _short_partitions(replication, capped=admin.broker_version >= _CAPS_MIN_IN_SYNC)
        # Which partition of an internal topic is in use is the broker's business, so only all of them count.
        if short and (name not in _INTERNAL_TOPICS or len(short) == len(replication.replicas)):
            return (
                f"too few replicas: the topic {name} has {replication.in_sync[short[0]]} in sync "
                f"of {replication.replicas[short[0]]}, and its min.insync.replicas is {replication.min_in_sync}"
            )
    return None


def _short_partitions(replication: Replication, capped: bool) -> list[int]:
    needed = [
        min(count, replication.min_in_sync) if capped else replication.min_in_sync for count in replication.replicas
    ]
    return [index for index, in_sync in enumerate(replication.in_sync) if in_sync < needed[index]]


def _written(topics: Topics) -> list[str]:
    return [topic.name for topic in (topics.output, topics.state, topics.rejected) if topic]
