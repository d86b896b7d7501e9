"""Field paths such as `order.no`, `lines[].sku` and `@key.id`. A path is parsed into steps, and never becomes code."""

import enum
import re
from typing import Any, NamedTuple

import msgspec

from stream_sparsifier.errors import InputError


class Missing(enum.Enum):
    """What a path gives where the record has no such field. A field that is there but null gives None."""

    MISSING = enum.auto()


MISSING = Missing.MISSING
EACH = None
"""The step that `[]` stands for: into every item of a list. Every other step is a field's name."""

Steps = tuple[str | None, ...]

ROW, VALUE, KEY, HEADER = "", "@value", "@key", "@header"
"""Where a path starts. The row is the value without its envelope."""

_BARE_NAME = r'[^.\[\],="\s](?:[^.\[\],="]*[^.\[\],="\s])?'
_STEP = re.compile(rf'(?P<name>{_BARE_NAME}|"(?:[^"\\]|\\.)*")?(?P<lists>(?:\[\])*)')
_PREFIX = re.compile(r"([\w-]+)=")
_SEPARATOR = re.compile(r"\s*,\s*")


class FieldPath(NamedTuple):
    """A way into a record. With a `prefix`, the vertices that it finds are named `PREFIX:VALUE`."""

    steps: Steps
    source: str = ROW
    prefix: str = ""

    @property
    def names(self) -> tuple[str, ...]:
        """The steps without those into lists."""
        return tuple(step for step in self.steps if step is not EACH)

    def __str__(self) -> str:
        text = self.source
        for step in self.steps:
            if step is EACH:
                text += "[]"
                continue
            is_plain = re.fullmatch(_BARE_NAME, step) and step.isprintable() and step not in (VALUE, KEY, HEADER)
            text += ("." if text else "") + (step if is_plain else msgspec.json.encode(step).decode())
        return f"{self.prefix}={text}" if self.prefix else text


def parse_paths(text: str) -> tuple[FieldPath, ...]:
    """The paths in a text that separates them with commas. An empty text has none.

    >>> [path.steps for path in parse_paths('order.no, lines[]."unit.price"')]
    [('order', 'no'), ('lines', None, 'unit.price')]
    """
    text = text.strip()
    paths: list[FieldPath] = []
    at = 0
    while at < len(text):
        if paths:
            if not (separator := _SEPARATOR.match(text, at)):
                raise _syntax_error(text, at)
            at = separator.end()
        path, at = _parse_path(text, at)
        paths.append(path)
    return tuple(paths)


def _parse_path(text: str, at: int) -> tuple[FieldPath, int]:
    """The path that starts at this position, and where it ends."""
    prefix = ""
    if named := _PREFIX.match(text, at):
        prefix = named[1]
        at = named.end()
    source = ROW
    steps: list[str | None] = []
    while True:
        step = _STEP.match(text, at)
        assert step  # Every part of the pattern is optional.
        name = step["name"]
        if name is None:
            raise _syntax_error(text, at)
        if name in (VALUE, KEY, HEADER) and source == ROW and not steps:
            source = name
        else:
            steps.append(_unquoted(name, text, at))
        steps += [EACH] * (len(step["lists"]) // 2)
        at = step.end()
        if not text.startswith(".", at):
            break
        at += 1
    if source == HEADER and (not steps or steps[0] is EACH):
        raise InputError(f"{text!r} must name a header, as in @header.trace-id")
    return FieldPath(tuple(steps), source, prefix), at


def _unquoted(name: str, text: str, at: int) -> str:
    try:
        name.encode()
        return msgspec.json.decode(name) if name.startswith('"') else name
    except (msgspec.DecodeError, UnicodeError):
        raise _syntax_error(text, at) from None


def _syntax_error(text: str, at: int) -> InputError:
    return InputError(
        f"{text!r} is not a field path (see character {at + 1}). Write names with dots between them and [] after a "
        'list, as in lines[].sku, and put a name that holds punctuation in double quotes, as in "unit.price"'
    )


def follow(value: Any, steps: Steps) -> Any:
    """What stands at the end of the steps: `MISSING` if nothing does, and one flat list after any step into lists."""
    for number, step in enumerate(steps):
        if type(value) is not dict:
            if value is None:
                return None
            if type(value) is str:
                value = _embedded_json(value)
            if step is EACH and type(value) is list:
                return _follow_each(value, steps[number + 1 :])
            if type(value) is not dict:
                return MISSING
        value = value.get(step, MISSING)
    return value


def _follow_each(items: list[Any], steps: Steps) -> Any:
    """Items that lack the field are passed over, unless all of them do."""
    if len(steps) == 1 and steps[0] is not EACH:
        name = steps[0]
        try:
            return [item[name] for item in items]
        except (KeyError, TypeError):
            pass  # Only this shortcut needs every item to be an object that has the field.
    found = [value for item in items if (value := follow(item, steps)) is not MISSING]
    if items and not found:
        return MISSING
    if EACH in steps:
        return [value for values in found if values is not None for value in values]
    return found


def _embedded_json(text: str) -> Any:
    """A database's JSON column, or a header, arrives as text. A path can go on into it."""
    try:
        return msgspec.json.decode(text)
    except (msgspec.MsgspecError, RecursionError):
        return MISSING
