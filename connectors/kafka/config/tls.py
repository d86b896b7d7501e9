"""TLS contexts from PEM files and PKCS #12 stores. They are made at once, so that a bad file is reported by name."""

import logging
import secrets
import shlex
import ssl
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stream_sparsifier.errors import InputError

_log = logging.getLogger(__name__)

TLS_PROPERTIES = (
    "ssl.ca.location",
    "ssl.truststore.password",
    "ssl.certificate.location",
    "ssl.keystore.password",
    "ssl.key.location",
    "ssl.key.password",
    "ssl.endpoint.identification.algorithm",
)

_JAVA_STORES = (b"\xfe\xed\xfe\xed", b"\xce\xce\xce\xce")  # How JKS and JCEKS begin.
_DER_SEQUENCE = b"\x30"  # How PKCS #12 begins.


def tls_context(properties: Mapping[str, str]) -> ssl.SSLContext:
    """The context for connections to brokers, with the client's certificate if it has one."""
    context = trusting(properties.get("ssl.ca.location"), properties.get("ssl.truststore.password"))
    key_file = properties.get("ssl.key.location")
    if file := properties.get("ssl.certificate.location"):
        key_password = properties.get("ssl.key.password", "")  # Never None, or OpenSSL would ask on the terminal.
        try:
            if store := _open_store(file, properties.get("ssl.keystore.password", key_password)):
                _load_identity(context, file, store)
            else:
                context.load_cert_chain(file, key_file, key_password)
        except OSError as error:
            # OpenSSL does not say which of the two is at fault.
            raise _unusable(f"{file} with the key {key_file}" if key_file else file, error) from None
    elif key_file:
        message = "The key %s is not used, since no --ssl-certificate-file is given"
        _log.warning(message, key_file, extra={"event": "doubtful_option"})
    if properties.get("ssl.endpoint.identification.algorithm", "https").lower() in ("", "none"):
        context.check_hostname = False
    return context


def trusting(file: str | None, password: str | None) -> ssl.SSLContext:
    """A context that trusts the authorities in this file, or without one the system's."""
    try:
        store = _open_store(file, password) if file else None
        if not store:
            return ssl.create_default_context(cafile=file)
        if not (certificates := _certificates(store)):
            raise InputError(f"{file} holds no certificate to trust")
        return ssl.create_default_context(cadata=certificates.decode())
    except OSError as error:
        raise _unusable(file, error) from None


def _unusable(file: str | None, error: OSError) -> InputError:
    return InputError(f"cannot use {file} for TLS; it takes PEM or PKCS #12 files, and a key's password ({error})")


def _open_store(file: str, password: str | None) -> Any:
    """A PKCS #12 store, or None for a PEM file. The contents decide, since such stores are often named .jks."""
    data = Path(file).read_bytes()
    if data.startswith(_JAVA_STORES):
        converted = f"{Path(file).with_suffix('')}-converted.p12"
        command = ["keytool", "-importkeystore", "-srckeystore", file, "-destkeystore", converted]
        raise InputError(
            f"only Java reads {file}. Convert it to PKCS #12 with: {shlex.join(command)} -deststoretype PKCS12"
        )
    if not data.startswith(_DER_SEQUENCE) or b"-----BEGIN" in data:
        return None
    try:
        from cryptography.hazmat.primitives.serialization import pkcs12
    except ImportError:
        raise InputError(
            f"to read the PKCS #12 store {file}, run pip install '.[pkcs12]' in the project's folder. "
            f"Or convert it to PEM with: openssl pkcs12 -in {shlex.quote(file)} -out {shlex.quote(f'{file}.pem')}"
        ) from None
    try:
        return pkcs12.load_pkcs12(data, password.encode() if password else None)
    except ValueError:
        raise InputError(
            f"cannot open {file} as a PKCS #12 store: check ssl.truststore.password or ssl.keystore.password. "
            f"If it is a single certificate, this prints it as PEM: openssl x509 -inform der -in {shlex.quote(file)}"
        ) from None


def _certificates(store: Any) -> bytes:
    """The store's certificates as PEM, beginning with the one that belongs to its key."""
    from cryptography.hazmat.primitives.serialization import Encoding

    entries = filter(None, [store.cert, *store.additional_certs])
    return b"".join(entry.certificate.public_bytes(Encoding.PEM) for entry in entries)


def _load_identity(context: ssl.SSLContext, file: str, store: Any) -> None:
    from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, Encoding, PrivateFormat

    if not store.key or not store.cert:
        raise InputError(f"{file} holds no private key with its certificate")
    # Python loads a key only from a file, so it is written encrypted, with a password that stays in memory.
    password = secrets.token_hex().encode()
    key = store.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, BestAvailableEncryption(password))
    with tempfile.TemporaryDirectory() as folder:
        identity = Path(folder, "identity.pem")
        identity.write_bytes(_certificates(store) + key)
        context.load_cert_chain(identity, password=password)
