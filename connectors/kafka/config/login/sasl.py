"""Chooses the login from the client's properties."""

import re
from collections.abc import Mapping
from typing import Any

from connectors.kafka.config.login.tokens import TokenCache
from connectors.kafka.config.tls import trusting
from stream_sparsifier.errors import InputError

PASSWORD_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
TOKEN_MECHANISMS = ("OAUTHBEARER", "AWS_MSK_IAM")

_PASSWORD = ("sasl.username", "sasl.password")
_OIDC = (
    "sasl.oauthbearer.token.endpoint.url",
    "sasl.oauthbearer.scope",
    "sasl.oauthbearer.extensions",
    "sasl.oauthbearer.header.urlencode",
    "https.ca.location",
    "https.ca.password",
)
_MSK = ("sasl.aws.region", "sasl.aws.profile", "sasl.aws.role.arn", "sasl.aws.role.session.name")
LOGIN_PROPERTIES = (*_PASSWORD, *_OIDC, *_MSK)

_EXTENSION = re.compile(r"([A-Za-z]+)=([ -~]+)")  # RFC 7628.


def login_config(mechanism: str, bootstrap_servers: str, properties: Mapping[str, str]) -> dict[str, Any]:
    """kafka-python's settings for this login. A login by token adds one of our own: `tokens`, a `TokenCache`."""
    usable = {"OAUTHBEARER": _PASSWORD + _OIDC, "AWS_MSK_IAM": _MSK}.get(mechanism, _PASSWORD)
    for name in LOGIN_PROPERTIES:
        if name in properties and name not in usable:
            raise InputError(f"the client setting {name} is given, but --sasl-mechanism is {mechanism}")
    if mechanism == "AWS_MSK_IAM":
        from connectors.kafka.config.login.msk import MskSigner

        # MSK takes the signer's tokens over OAUTHBEARER, on the same port as its own mechanism.
        return {"sasl_mechanism": "OAUTHBEARER", "tokens": TokenCache(MskSigner(bootstrap_servers, properties).fetch)}
    user = properties.get("sasl.username")
    password = properties.get("sasl.password")
    if not user or not password:
        meaning = ": the client's id and secret" if mechanism == "OAUTHBEARER" else ""
        raise InputError(f"SASL needs --sasl-username, and --sasl-password-file or SPARSIFIER_SASL_PASSWORD{meaning}")
    if mechanism == "OAUTHBEARER":
        return {"sasl_mechanism": mechanism, "tokens": _oidc_tokens(user, password, properties)}
    if mechanism.startswith("SCRAM"):
        user = user.replace("=", "=3D").replace(",", "=2C")  # RFC 5802 asks for this, and kafka-python omits it.
    return {"sasl_mechanism": mechanism, "sasl_plain_username": user, "sasl_plain_password": password}


def _oidc_tokens(client_id: str, secret: str, properties: Mapping[str, str]) -> TokenCache:
    from connectors.kafka.config.login.oidc import Issuer

    if not (url := properties.get("sasl.oauthbearer.token.endpoint.url")):
        raise InputError("OAUTHBEARER needs --oauth-token-url, or the setting sasl.oauthbearer.token.endpoint.url")
    issuer = Issuer(
        url,
        client_id,
        secret,
        scope=properties.get("sasl.oauthbearer.scope", ""),
        tls=trusting(properties.get("https.ca.location"), properties.get("https.ca.password")),
        url_encode=properties.get("sasl.oauthbearer.header.urlencode", "").lower() == "true",
    )
    return TokenCache(issuer.fetch, _extensions(properties.get("sasl.oauthbearer.extensions", "")))


def _extensions(text: str) -> dict[str, str]:
    extensions = {}
    # As in librdkafka, a backslash keeps a comma in a value.
    for pair in filter(None, map(str.strip, re.split(r"(?<!\\),", text))):
        match = _EXTENSION.fullmatch(pair.replace("\\,", ","))
        if not match or match[1] == "auth":
            raise InputError("SASL extensions are a list such as logicalCluster=lkc-1,identityPoolId=pool-1")
        extensions[match[1]] = match[2]
    return extensions
