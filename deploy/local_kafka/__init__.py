"""Real Kafka nodes on loopback, for a machine with Java and Maven but no Docker. Standard library only."""

from deploy.local_kafka.broker import LocalKafka, free_port
from deploy.local_kafka.cluster import LocalCluster
from deploy.local_kafka.jars import KafkaUnavailable

__all__ = ["KafkaUnavailable", "LocalCluster", "LocalKafka", "free_port"]
