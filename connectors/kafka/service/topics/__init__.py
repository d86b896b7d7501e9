"""The service's four topics: creating them, refusing settings that would lose data, and minding their replicas."""

from connectors.kafka.service.topics.creation import OUTPUT_CONFIGS, REJECTED_CONFIGS, STATE_CONFIGS
from connectors.kafka.service.topics.prepare import Topics, describe_topics, prepare_topics

__all__ = ["OUTPUT_CONFIGS", "REJECTED_CONFIGS", "STATE_CONFIGS", "Topics", "describe_topics", "prepare_topics"]
