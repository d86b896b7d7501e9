"""The options of every command that talks to Kafka."""

import logging
import os
from typing import Any

import click

from connectors.cli.options import Decorator, Parsed, combined
from connectors.kafka.config.client_settings import ALL_MECHANISMS, PROTOCOLS, ClientSettings
from connectors.kafka.config.names import check_name
from connectors.kafka.config.properties import read_properties, read_text

_PROPERTY_OF_OPTION = {
    "bootstrap_servers": "bootstrap.servers",
    "security_protocol": "security.protocol",
    "sasl_mechanism": "sasl.mechanism",
    "sasl_username": "sasl.username",
    "oauth_token_url": "sasl.oauthbearer.token.endpoint.url",
    "oauth_scope": "sasl.oauthbearer.scope",
    "ssl_ca_file": "ssl.ca.location",
    "ssl_certificate_file": "ssl.certificate.location",
    "ssl_key_file": "ssl.key.location",
}
# No option takes a secret itself, since other users of a machine can read command lines.
_SECRETS = {"sasl_password": "sasl.password", "ssl_key_password": "ssl.key.password"}


KAFKA_NAME = Parsed("name", check_name)

replication_option = click.option(
    "--replication-factor",
    type=click.IntRange(1, 32767),
    help="Of the topics it creates.  [default: the broker's; for run, at least the input's]",
)


def _option(flag: str, **attributes: Any) -> Decorator:
    return click.option(flag, envvar="SPARSIFIER_" + flag[2:].upper().replace("-", "_"), **attributes)


def client_options(required: bool = True) -> Decorator:
    return combined(
        _option("--bootstrap-servers", metavar="HOST:PORT,...", required=required, help="Where Kafka is."),
        _option("--client-config", metavar="FILE", help="A properties file of further Kafka client settings."),
        _option("--security-protocol", type=click.Choice(PROTOCOLS, case_sensitive=False), help="[default: plaintext]"),
        _option("--sasl-mechanism", type=click.Choice(ALL_MECHANISMS, case_sensitive=False), help="[default: plain]"),
        _option(
            "--sasl-username", metavar="NAME", help="With oauthbearer, the client's id; the password is its secret."
        ),
        _option("--sasl-password-file", metavar="FILE", help="Or set SPARSIFIER_SASL_PASSWORD."),
        _option("--oauth-token-url", metavar="URL", help="With oauthbearer, the OIDC issuer's token endpoint."),
        _option("--oauth-scope", metavar="SCOPE", help="The scope to ask the issuer for."),
        _option("--ssl-ca-file", metavar="FILE", help="The authorities to trust.  [default: the system's]"),
        _option("--ssl-certificate-file", metavar="FILE", help="This client's certificate, as PEM or PKCS #12."),
        _option("--ssl-key-file", metavar="FILE", help="Its key, unless that is in the same file."),
        _option("--ssl-key-password-file", metavar="FILE", help="Or set SPARSIFIER_SSL_KEY_PASSWORD."),
    )


def client_settings(options: dict[str, Any]) -> ClientSettings | None:
    """Takes `client_options` out of `options`. None if they name no server."""
    file = options.pop("client_config")
    properties = read_properties(file) if file else {}
    for option, name in _PROPERTY_OF_OPTION.items():
        if (value := options.pop(option)) is not None:
            properties[name] = value
    for secret, name in _SECRETS.items():
        if file := options.pop(f"{secret}_file"):
            properties[name] = read_text(file).rstrip("\r\n")
        elif value := os.environ.get(f"SPARSIFIER_{secret.upper()}"):
            properties[name] = value
    if (servers := properties.pop("bootstrap.servers", None)) is None:
        return None
    # The client logs each retry as an error, which would bury our one line.
    if not (client_log := logging.getLogger("kafka")).level:
        client_log.setLevel(logging.CRITICAL)
    return ClientSettings.from_properties(servers, properties)
