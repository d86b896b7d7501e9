"""A client of the Confluent Schema Registry's API, for the few calls that a reader needs."""

import base64
import http.client
import ssl
from dataclasses import dataclass, field
from urllib.parse import quote, unquote, urlsplit
from uuid import UUID

import msgspec

from connectors.records.errors import RegistryUnavailable
from stream_sparsifier.errors import EventError, InputError

SchemaId = int | UUID

_TIMEOUT_SECONDS = 10.0
_LONGEST_ANSWER_BYTES = 16 << 20
# The registry's own codes for "no such subject, version or schema". A bare 404 may come from a proxy or a wrong URL.
_NOT_FOUND_CODES = range(40400, 40500)


class Reference(msgspec.Struct, frozen=True):
    """A schema that another one imports as `name`."""

    name: str
    subject: str
    version: int


class Schema(msgspec.Struct, rename={"text": "schema", "type": "schemaType"}):
    text: str
    type: str | None = None
    references: list[Reference] | None = None


class _Failure(msgspec.Struct):
    error_code: int


@dataclass(frozen=True, kw_only=True)
class RegistrySettings:
    """Where a schema registry is, and how to log in. The files are PEM."""

    url: str = field(repr=False)  # It may hold a password.
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: str | None = None
    certificate_file: str | None = None
    key_file: str | None = None


class Registry:
    """It follows no redirect and uses no proxy, so that nothing but the configured URL is ever contacted.

    >>> Registry(RegistrySettings(url="https://ann:secret@registry.example.com/")).address
    'https://registry.example.com'
    """

    def __init__(self, settings: RegistrySettings) -> None:
        try:
            url = urlsplit(settings.url.strip())
            self._port = url.port
            if url.scheme not in ("http", "https") or not url.hostname or url.query or "," in url.netloc:
                raise ValueError
        except ValueError:
            raise InputError("--schema-registry takes one URL, such as https://registry.example.com:8081") from None
        self._host = url.hostname
        self._base = quote(url.path.rstrip("/"), safe="/%")
        self.address = f"{url.scheme}://{url.netloc.rpartition('@')[2]}{self._base}"
        """The URL without any password, for messages."""
        self._headers = {"Accept": "application/vnd.schemaregistry.v1+json, application/json"}
        if username := settings.username or unquote(url.username or ""):
            login = f"{username}:{settings.password or unquote(url.password or '')}"
            self._headers["Authorization"] = "Basic " + base64.b64encode(login.encode()).decode()
        elif settings.password:
            raise InputError("a password for the schema registry needs --schema-registry-username")
        if url.scheme == "http" and (settings.ca_file or settings.certificate_file):
            raise InputError("certificates for the schema registry need a URL that begins with https")
        self._known: dict[str, Schema] = {}
        self._tls = _tls_context(settings) if url.scheme == "https" else None

    def schema(self, schema_id: SchemaId) -> Schema:
        kind = "guids" if isinstance(schema_id, UUID) else "ids"
        return self._get(f"/schemas/{kind}/{schema_id}", f"schema {schema_id}")

    def referenced(self, reference: Reference) -> Schema:
        # A subject is someone's text. Not even its dots may count as a part of the path.
        subject = quote(reference.subject, safe="")
        if not subject.strip("."):
            subject = subject.replace(".", "%2E")
        # Old records still need a version that has since been deleted.
        path = f"/subjects/{subject}/versions/{reference.version}?deleted=true"
        return self._get(path, f"version {reference.version} of the subject {reference.subject!r}")

    def _get(self, path: str, what: str) -> Schema:
        """A schema never changes, so all partitions share one answer."""
        if path not in self._known:
            self._known[path] = self._fetch(path, what)
        return self._known[path]

    def _fetch(self, path: str, what: str) -> Schema:
        status, body = self._request(path)
        try:
            if status == 200:
                return msgspec.json.decode(body, type=Schema, strict=False)
            if status == 404 and msgspec.json.decode(body, type=_Failure).error_code in _NOT_FOUND_CODES:
                raise EventError(f"the schema registry has no {what}", "schema")
        except (msgspec.MsgspecError, UnicodeError, RecursionError):
            pass  # Something other than a registry has answered.
        if status in (401, 403):
            advice = "check --schema-registry-username and its password"
        elif 300 <= status < 400:
            advice = "redirects are not followed, so give the final URL"
        elif status in (200, 404):
            advice = "that is not the Confluent API, so check the URL's path (Apicurio's is /apis/ccompat/v6 or v7)"
        else:
            advice = "it may be starting or overloaded"
        raise RegistryUnavailable(f"{self.address} answers HTTP {status} for {what}: {advice}")

    def _request(self, path: str) -> tuple[int, bytes]:
        connection: http.client.HTTPConnection
        if self._tls:
            connection = http.client.HTTPSConnection(
                self._host, self._port, timeout=_TIMEOUT_SECONDS, context=self._tls
            )
        else:
            connection = http.client.HTTPConnection(self._host, self._port, timeout=_TIMEOUT_SECONDS)
        try:
            connection.request("GET", self._base + path, headers=self._headers)
            response = connection.getresponse()
            return response.status, response.read(_LONGEST_ANSWER_BYTES)
        except ssl.SSLCertVerificationError as error:
            raise RegistryUnavailable(
                f"the certificate of {self.address} is not trusted ({error.verify_message}): "
                "check the host's name and --schema-registry-ca-file"
            ) from None
        except (OSError, http.client.HTTPException) as error:
            raise RegistryUnavailable(f"{self.address} does not answer ({error!r})") from None
        finally:
            connection.close()


def _tls_context(settings: RegistrySettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.certificate_file:
            # Without a password, OpenSSL would ask for one at the terminal.
            context.load_cert_chain(settings.certificate_file, settings.key_file, password="")
    except OSError as error:
        raise InputError(f"cannot use the schema registry's certificate files, as unencrypted PEM: {error}") from None
    return context
