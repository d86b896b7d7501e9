"""Everything that talks to Kafka: the service, a consumer's copy of the sparsifier, and the settings of both.

| package | job |
| --- | --- |
| `config` | addresses, logins and properties files |
| `client` | the adapter around kafka-python, which no other package imports |
| `service` | the loop of `run`, its transactions and its state topic |
"""

from typing import TYPE_CHECKING

from connectors.errors import OperationError
from connectors.lazy_names import lazy_getattr

if TYPE_CHECKING:
    from connectors.kafka.config.client_settings import ClientSettings
    from connectors.kafka.config.properties import read_properties
    from connectors.kafka.service.run_settings import RunSettings
    from connectors.kafka.service.service import Service
    from connectors.kafka.topic_mirror import TopicMirror

__all__ = ["ClientSettings", "OperationError", "RunSettings", "Service", "TopicMirror", "read_properties"]

_MODULE_OF_NAME = {
    "ClientSettings": "config.client_settings",
    "RunSettings": "service.run_settings",
    "Service": "service.service",
    "TopicMirror": "topic_mirror",
    "read_properties": "config.properties",
}

__getattr__ = lazy_getattr(__name__, _MODULE_OF_NAME)
