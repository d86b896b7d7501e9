"""Reads a client properties file, as written for the Java client or for librdkafka."""

import re
from pathlib import Path

from connectors.kafka.config.synonyms import unescape, with_one_name
from stream_sparsifier.errors import InputError

_ENTRY = re.compile(r"([^\s=:]+)\s*[=:]?\s*(.*)")


def read_text(path: str) -> str:
    try:
        return Path(path).read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text") from None


def read_properties(path: str) -> dict[str, str]:
    """Each setting gets one name, so that an option can override it."""
    properties, entry = {}, ""
    for line in [*map(str.strip, read_text(path).split("\n")), ""]:
        if not entry and line.startswith(("#", "!")):
            continue
        entry += line
        if (len(line) - len(line.rstrip("\\"))) % 2:
            entry = entry[:-1]
            continue
        if match := _ENTRY.fullmatch(entry):
            properties[match[1]] = unescape(match[2])
        entry = ""
    return with_one_name(properties)
