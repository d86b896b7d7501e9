"""Reads a client properties file, as written for the Java client or for librdkafka."""

import re
from pathlib import Path

from stream_sparsifier.errors import InputError

_ENTRY = re.compile(r"([^\s=:]+)\s*[=:]?\s*(.*)")
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|.)")
_JAAS_FIELD = re.compile(r"""\b(username|password)\s*=\s*(?:"((?:\\.|[^"\\])*)"|'((?:\\.|[^'\\])*)'|([^\s;]+))""")
_SYNONYMS = {
    "sasl.mechanisms": "sasl.mechanism",
    "ssl.truststore.location": "ssl.ca.location",
    "ssl.keystore.location": "ssl.certificate.location",
}


def read_text(path: str) -> str:
    try:
        return Path(path).read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text") from None


def read_properties(path: str) -> dict[str, str]:
    """Java's ways to name a login and PEM files become librdkafka's."""
    properties, entry = {}, ""
    for line in [*map(str.strip, read_text(path).split("\n")), ""]:
        if not entry and line.startswith(("#", "!")):
            continue
        entry += line
        if (len(line) - len(line.rstrip("\\"))) % 2:
            entry = entry[:-1]
            continue
        if match := _ENTRY.fullmatch(entry):
            properties[_SYNONYMS.get(match[1], match[1])] = _unescape(match[2])
        entry = ""
    for name, *forms in _JAAS_FIELD.findall(properties.pop("sasl.jaas.config", "")):
        properties.setdefault(f"sasl.{name}", _unescape("".join(forms)))
    for store in ("truststore", "keystore"):
        if properties.pop(f"ssl.{store}.type", "PEM").upper() != "PEM" or f"ssl.{store}.password" in properties:
            raise InputError(f"{path}: only Java reads such a {store}; export it as PEM")
    return properties


def _unescape(text: str) -> str:
    def character(match: re.Match[str]) -> str:
        code = match[1]
        return chr(int(code[1:], 16)) if len(code) > 1 else {"n": "\n", "r": "\r", "t": "\t"}.get(code, code)

    return _ESCAPE.sub(character, text)
