"""Reads a client properties file, as written for the Java client or for librdkafka."""

import re
from collections.abc import Iterator
from pathlib import Path

from connectors.kafka.config.synonyms import unescape, with_one_name
from stream_sparsifier.errors import InputError

_NAME_AND_VALUE = re.compile(r"([^\s=:]+)\s*[=:]?\s*(.*)")


def read_text(path: str) -> str:
    try:
        return Path(path).read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text") from None


def read_properties(path: str) -> dict[str, str]:
    """The settings of a file, for `ClientSettings.from_properties`. Synonyms get one name, so that one can override.

    Args:
        path: Of the file, which is in UTF-8.

    >>> _ = Path("client.properties").write_text("# Production\\nsecurity.protocol=SSL\\n")
    >>> read_properties("client.properties")
    {'security.protocol': 'SSL'}
    """
    properties = {}
    for entry in _entries(read_text(path)):
        if match := _NAME_AND_VALUE.fullmatch(entry):
            name, value = match.groups()
            properties[name] = unescape(value)
    return with_one_name(properties)


def _entries(text: str) -> Iterator[str]:
    """The lines that are not comments. A backslash at the end of one joins it to the next."""
    entry = ""
    for line in map(str.strip, text.split("\n")):
        if not entry and line.startswith(("#", "!")):
            continue
        entry += line
        # Two backslashes stand for one, so only an odd number continues the line.
        backslashes = len(line) - len(line.rstrip("\\"))
        if backslashes % 2:
            entry = entry[:-1]
        else:
            yield entry
            entry = ""
    yield entry
