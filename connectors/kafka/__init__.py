"""Everything that talks to Kafka: the service, a consumer's copy of the sparsifier, and the settings of both.

| package | job |
| --- | --- |
| `config` | addresses, logins and properties files |
| `client` | the adapter around kafka-python, which no other package imports |
| `service` | the loop of `run`, its transactions and its state topic |
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from connectors.kafka.config.client_settings import ClientSettings
    from connectors.kafka.service.run_settings import RunSettings
    from connectors.kafka.service.service import Service
    from connectors.kafka.topic_mirror import TopicMirror

__all__ = ["ClientSettings", "RunSettings", "Service", "TopicMirror"]

_MODULE_OF_NAME = {
    "ClientSettings": "config.client_settings",
    "RunSettings": "service.run_settings",
    "Service": "service.service",
    "TopicMirror": "topic_mirror",
}


def __getattr__(name: str) -> object:
    # Names are imported on first use, so that `--help` loads neither Numba nor the Kafka client.
    if name not in _MODULE_OF_NAME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULE_OF_NAME[name]}"), name)
