"""The names that Kafka allows for topics and groups."""

import re

from stream_sparsifier.errors import InputError


def check_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", name) or name in (".", ".."):
        raise InputError(f"{name!r} is not a Kafka name: up to 249 ASCII letters, digits, '.', '_' and '-'")
    return name
