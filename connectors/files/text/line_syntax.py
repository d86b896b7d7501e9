"""How one line of text splits into the vertices of a hyperedge."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cache

from connectors.files.options import SEPARATOR_NAMES
from connectors.files.text.labels import parse_label
from connectors.files.text.source import COMMENT_STARTS as COMMENT_STARTS
from stream_sparsifier.errors import EventError
from stream_sparsifier.events import MAX_VERTICES
from stream_sparsifier.hypergraph import Label

NUMBERS_ONLY = re.compile(r"[0-9 \t,;]*")

_GUESSABLE = "\t;,"
_QUOTED = r"""(?P<double>"(?:[^"]++|"")*+")|(?P<single>'[^']++')"""
_QUOTED_OR_COMMENT = re.compile(rf"""(?<![^\s,;])(?:(?:{_QUOTED})(?![^\s,;])|(?<!\S)[#%].*)""")
_HASH_LABEL = re.compile(r"#(?=\w)(?!weight[=:])")
# No decoded text holds a lone surrogate.
_HIDDEN_HASH = "\ud823"
_NEEDS_CARE = re.compile(r"""["'#%]""")


def protect_hash_labels(line: str) -> str:
    """Hides each `#` that begins a label from the rules for comments. `restore_hash_label` brings it back."""
    return _HASH_LABEL.sub(_HIDDEN_HASH, line)


def restore_hash_label(label: Label) -> Label:
    return label.replace(_HIDDEN_HASH, "#") if isinstance(label, str) else label


def declared_separator(lines: list[str]) -> str | None:
    """Excel's convention of a first line `sep=;`."""
    return lines[0][4:] if lines and lines[0][:4].lower() == "sep=" and lines[0][4:] in SEPARATOR_NAMES else None


def guess_separator(lines: list[str]) -> str:
    """The one of tab, semicolon and comma that most lines have outside quotes and comments, or else a space."""
    bare = [_bare(line) for line in lines]
    counts = Counter({separator: sum(separator in line for line in bare) for separator in _GUESSABLE})
    # A comma inside a few labels must not turn the lines that spaces split into single labels.
    counts[" "] = sum(" " in line and not any(separator in line for separator in _GUESSABLE) for line in bare)
    separator, count = counts.most_common(1)[0]
    return separator if count else " "


def has_spaced_labels(lines: list[str], separator: str) -> bool:
    """Whether a line that `separator` splits shows that labels hold spaces."""
    split = (bare.split(separator) for bare in map(_bare, lines) if separator in bare)
    return any(" " in label.strip() for labels in split for label in labels)


def check_separator(line: str, separator: str, spaced_labels: bool) -> None:
    """Refuses a line that a guessed separator might misread."""
    bare = _bare(line)
    labels = bare.split() if separator == " " else [label.strip() for label in bare.split(separator)]
    others = _GUESSABLE if spaced_labels or len(labels) > 1 else _GUESSABLE + " "
    inside = "x".join(labels)
    if other := next((other for other in others if other in inside), None):
        raise EventError(
            f"a {SEPARATOR_NAMES[other]} here may split vertices or belong to one, in a file that seems split by "
            f"{SEPARATOR_NAMES[separator]}s: name the separator with --separator, or quote the label",
            "syntax",
        )


def split_line(line: str, separator: str) -> tuple[list[Label], str]:
    """The vertices and the comment. Between spaces, quotes also mark digits as text; in CSV they mean nothing."""
    if not _NEEDS_CARE.search(line):
        fields = line.split(None if separator == " " else separator)
        return to_labels(list(filter(None, map(str.strip, fields)))), ""
    vertices: dict[Label, None] = {}
    for token in _tokens(separator).finditer(line):
        if token["comment"]:
            return list(vertices), token["comment"]
        if quoted := token["double"] or token["single"]:
            text = quoted[1:-1].replace('""', '"') if token["double"] else quoted[1:-1]
            if separator == " ":
                vertices[text] = None
            elif text.strip():
                vertices[parse_label(text.strip())] = None
        elif token["plain"].startswith('"'):
            raise EventError("a quote is not closed, or text follows it", "syntax")
        else:
            vertices[parse_label(token["plain"].rstrip())] = None
        _check_count(len(vertices))
    return list(vertices), ""


def to_labels(fields: list[str]) -> list[Label]:
    return list(map(parse_label, distinct(fields)))


def distinct(fields: list[str]) -> Iterable[str]:
    """Stops as soon as they are too many for a hyperedge."""
    seen: dict[str, None] = {}
    for start in range(0, len(fields), MAX_VERTICES):
        seen |= dict.fromkeys(fields[start : start + MAX_VERTICES])
        _check_count(len(seen))
    return seen


def _check_count(vertices: int) -> None:
    if vertices > MAX_VERTICES:
        raise EventError(f"the hyperedge has more than the limit of {MAX_VERTICES:,} vertices", "limit")


def _bare(line: str) -> str:
    """Without its comment, and with each quoted label as one letter."""
    if _NEEDS_CARE.search(line):
        line = _QUOTED_OR_COMMENT.sub(lambda match: "q" if match["double"] or match["single"] else "", line)
    return line.strip()


@cache
def _tokens(separator: str) -> re.Pattern[str]:
    if separator == " ":
        plain = r"\S+"
        end = r"(?!\S)"
    else:
        mark = re.escape(separator)
        plain = rf"[^\s{mark}]++(?:[^\S{mark}]++(?![#%])[^\s{mark}]++)*+"
        end = rf"(?=[^\S{mark}]*+(?:{mark}|$)|\s++[#%])"
    return re.compile(rf"(?<!\S)(?P<comment>[#%].*)|(?:{_QUOTED}){end}|(?P<plain>{plain})")
