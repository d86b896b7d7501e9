"""How to reach a cluster: its address, and settings under the names that Kafka's properties files use."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from connectors.kafka.config.login.sasl import LOGIN_PROPERTIES, PASSWORD_MECHANISMS, TOKEN_MECHANISMS, login_config
from connectors.kafka.config.synonyms import with_one_name
from connectors.kafka.config.tls import TLS_PROPERTIES, tls_context
from stream_sparsifier.errors import InputError

PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
MECHANISMS = PASSWORD_MECHANISMS
ALL_MECHANISMS = PASSWORD_MECHANISMS + TOKEN_MECHANISMS

_SERVER = re.compile(
    r"""
    (?:\w+://)?                                 # A protocol, which is ignored.
    (?: \[[0-9A-Za-z:.%]+\]                     # An IPv6 address,
      | [\w-]{1,63}(?:\.[\w-]{1,63})*\.? )      # or a host name or IPv4 address.
    (?::(?P<port>[0-9]{1,5}))?
    """,
    re.ASCII | re.VERBOSE,
)


def _one_of(*choices: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        for choice in choices:
            if choice.lower() == text.lower():
                return choice
        raise ValueError(f"one of {', '.join(choices)}")

    return parse


def _number(least: int, most: int = 2**31 - 1) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not re.fullmatch("[0-9]{1,10}", text) or not least <= int(text) <= most:
            raise ValueError(f"a whole number from {least} to {most}")
        return int(text)

    return parse


# The settings that a user may choose, each with its parser. kafka-python has the same names, with underscores.
TUNABLE: dict[str, Callable[[str], Any]] = {
    "client.dns.lookup": _one_of("use_all_dns_ips", "resolve_canonical_bootstrap_servers_only"),
    "client.id": str,
    "client.rack": str,
    "compression.type": _one_of("none", "gzip", "snappy", "lz4", "zstd"),
    "connections.max.idle.ms": _number(1),
    "fetch.max.bytes": _number(1),
    "fetch.max.wait.ms": _number(0),
    "fetch.min.bytes": _number(0),
    "heartbeat.interval.ms": _number(1),
    "max.in.flight.requests.per.connection": _number(1, 5),
    "max.partition.fetch.bytes": _number(1),
    "max.poll.interval.ms": _number(1, 2**30),
    "max.request.size": _number(1),
    "metadata.max.age.ms": _number(1),
    "reconnect.backoff.max.ms": _number(0),
    "reconnect.backoff.ms": _number(0),
    "request.timeout.ms": _number(1, 2**30),
    "retry.backoff.ms": _number(0),
    "sasl.mechanism": _one_of(*ALL_MECHANISMS),
    "security.protocol": _one_of(*PROTOCOLS),
}
# The settings that exactly-once delivery depends on, each with the values that are safe. Some have none.
_FIXED = {
    "acks": ("all", "-1"),
    "auto.offset.reset": ("none", "error"),
    "enable.auto.commit": ("false",),
    "enable.idempotence": ("true",),
    "group.instance.id": (),
    "isolation.level": ("read_committed",),
    "partition.assignment.strategy": (),
    "partitioner.class": (),
    "retries": (),
    "transactional.id": (),
}
# The settings that are options of the command line.
_OPTIONS = {
    "group.id": "--group",
    "session.timeout.ms": "--session-timeout",
    "transaction.timeout.ms": "--transaction-timeout",
}


@dataclass(frozen=True)
class ClientSettings:
    """Where a cluster is, and how to talk to it.

    Parameters:
        bootstrap_servers: some of its brokers, such as "kafka-1:9092,kafka-2:9092".
        config: further settings under kafka-python's names. It may hold a password. `from_properties` makes it.

    >>> ClientSettings.from_properties("localhost:9092", {"fetch.max.wait.ms": "20"}).config
    {'fetch_max_wait_ms': 20}
    """

    bootstrap_servers: str
    config: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        for server in self.bootstrap_servers.split(","):
            match = _SERVER.fullmatch(server.strip())
            if not match or not 0 < int(match["port"] or 9092) < 65536:
                raise InputError("the bootstrap servers are a list such as kafka-1:9092,kafka-2:9092")

    @classmethod
    def from_properties(cls, bootstrap_servers: str, properties: Mapping[str, str]) -> "ClientSettings":
        """Takes the Java client's or librdkafka's properties. No error repeats a value, which could be a secret."""
        properties = with_one_name(properties)
        config: dict[str, Any] = {}
        for name, text in properties.items():
            if name in TUNABLE:
                try:
                    config[name.replace(".", "_")] = TUNABLE[name](text)
                except ValueError as error:
                    raise InputError(f"the client setting {name} must be {error}") from None
            elif name not in LOGIN_PROPERTIES + TLS_PROPERTIES:
                _check_untunable(name, text)
        if config.get("compression_type") == "none":
            del config["compression_type"]
        protocol = config.get("security_protocol", "PLAINTEXT")
        for layer in ("SASL", "SSL"):
            if layer not in protocol and any(name.startswith(f"{layer.lower()}.") for name in properties):
                raise InputError(f"{layer} settings are given, but --security-protocol is {protocol}")
        if "SASL" in protocol:
            config |= login_config(config.get("sasl_mechanism", "PLAIN"), bootstrap_servers, properties)
        if "SSL" in protocol:
            config["ssl_context"] = tls_context(properties)
        return cls(bootstrap_servers, config)

    def with_defaults(self, defaults: Mapping[str, Any]) -> "ClientSettings":
        """A copy that has these kafka-python settings wherever the user has given none."""
        return replace(self, config={**defaults, **self.config})


def _check_untunable(name: str, text: str) -> None:
    """Refuses a setting that is not the user's to choose, unless it has the value that it would have anyway."""
    if name in _OPTIONS:
        raise InputError(f"the client setting {name} is given as {_OPTIONS[name]}")
    if name not in _FIXED:
        # A line without a dotted name may be the rest of a secret.
        shown = name if re.fullmatch(r"[a-z0-9]+(\.[a-z0-9]+)+", name) else "with a malformed name"
        raise InputError(f"the client setting {shown} is not supported; docs/kafka-security.md lists those that are")
    if text.lower() not in _FIXED[name]:
        remedy = f"set it to {_FIXED[name][0]} or remove it" if _FIXED[name] else "remove it"
        raise InputError(f"the client setting {name} would break exactly-once delivery: {remedy}")
