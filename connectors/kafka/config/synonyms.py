"""Brings the Java client's and librdkafka's names for a setting to one."""

import re
from collections.abc import Mapping

from stream_sparsifier.errors import InputError

_SYNONYMS = {
    "sasl.mechanisms": "sasl.mechanism",
    "sasl.oauthbearer.client.id": "sasl.username",
    "sasl.oauthbearer.client.secret": "sasl.password",
    "sasl.oauthbearer.client.credentials.client.id": "sasl.username",
    "sasl.oauthbearer.client.credentials.client.secret": "sasl.password",
    "ssl.truststore.location": "ssl.ca.location",
    "ssl.keystore.location": "ssl.certificate.location",
}
# The Java client takes a login's settings as options inside the property sasl.jaas.config.
_JAAS_OPTIONS = {
    "username": "sasl.username",
    "password": "sasl.password",
    "clientId": "sasl.username",
    "clientSecret": "sasl.password",
    "scope": "sasl.oauthbearer.scope",
    "ssl.truststore.location": "https.ca.location",
    "ssl.truststore.password": "https.ca.password",
    "awsProfileName": "sasl.aws.profile",
    "awsRoleArn": "sasl.aws.role.arn",
    "awsRoleSessionName": "sasl.aws.role.session.name",
}
# To ignore one of these would be to log in as someone else, or to fail with no hint why.
_UNSUPPORTED_JAAS_OPTIONS = ("awsRoleAccessKeyId", "awsRoleSecretAccessKey", "awsRoleSessionToken", "awsRoleExternalId")
# A name, and a value in double quotes, in single quotes or bare.
_JAAS_OPTION = re.compile(r"""([\w.]+)\s*=\s*(?:"((?:\\.|[^"\\])*)"|'((?:\\.|[^'\\])*)'|([^\s;]+))""")
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|.)")

_MSK_OAUTH_HANDLER = "IAMOAuthBearerLoginCallbackHandler"
# These only tell another client to do what this one does anyway. Classes are named without their package.
_IMPLIED = {
    "sasl.login.callback.handler.class": ("OAuthBearerLoginCallbackHandler", _MSK_OAUTH_HANDLER),
    "sasl.client.callback.handler.class": ("IAMClientCallbackHandler", _MSK_OAUTH_HANDLER),
    "sasl.oauthbearer.jwt.retriever.class": ("DefaultJwtRetriever", "ClientCredentialsJwtRetriever"),
    "sasl.oauthbearer.method": ("oidc",),
    "sasl.oauthbearer.grant.type": ("client_credentials",),
    "ssl.truststore.type": ("PEM", "PKCS12", "JKS", "JCEKS"),
    "ssl.keystore.type": ("PEM", "PKCS12", "JKS", "JCEKS"),
}


def with_one_name(given: Mapping[str, str]) -> dict[str, str]:
    """The settings under the names that this package uses, without those that are implied.

    The options in `sasl.jaas.config` become properties, unless the same property is given too.
    """
    properties = {_SYNONYMS.get(name, name): value for name, value in given.items()}
    properties = _jaas_properties(properties.pop("sasl.jaas.config", "")) | properties
    for name, accepted in _IMPLIED.items():
        if name in properties:
            value = properties.pop(name).strip().rpartition(".")[2]
            if value.lower() not in map(str.lower, accepted):
                raise InputError(f"the client setting {name} can only be {' or '.join(accepted)}")
            if value == _MSK_OAUTH_HANDLER:
                properties["sasl.mechanism"] = "AWS_MSK_IAM"
    return properties


def unescape(text: str) -> str:
    """Undoes Java's backslash escapes."""

    def character(match: re.Match[str]) -> str:
        code = match[1]
        return chr(int(code[1:], 16)) if len(code) > 1 else {"n": "\n", "r": "\r", "t": "\t"}.get(code, code)

    return _ESCAPE.sub(character, text)


def _jaas_properties(text: str) -> dict[str, str]:
    properties = {}
    extensions = []
    for name, *forms in _JAAS_OPTION.findall(text):
        value = unescape("".join(forms))
        if name in _JAAS_OPTIONS:
            properties[_JAAS_OPTIONS[name]] = value
        elif name.startswith("extension_"):
            extensions.append(name.removeprefix("extension_") + "=" + value.replace(",", "\\,"))
        elif name in _UNSUPPORTED_JAAS_OPTIONS:
            raise InputError(f"the option {name} is not supported; put it in an AWS profile, and name that")
    if extensions:
        properties["sasl.oauthbearer.extensions"] = ",".join(extensions)
    return properties
