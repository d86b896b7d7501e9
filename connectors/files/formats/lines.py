"""One hyperedge a line. A comment `# weight=2.5` gives the line a weight that other tools pass over."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import dropwhile
from typing import BinaryIO

from connectors.files.blocks import TOO_LONG, Block, Record, Unreadable, line_of, pack, quote
from connectors.files.evidence import CERTAIN, Evidence, Strength
from connectors.files.formats.unread import refuse_other_formats
from connectors.files.options import SEPARATOR_NAMES, ReadOptions
from connectors.files.text.compression import CHUNK_BYTES
from connectors.files.text.labels import parse_label
from connectors.files.text.line_syntax import (
    NUMBERS_ONLY,
    check_separator,
    declared_separator,
    guess_separator,
    has_spaced_labels,
    protect_hash_labels,
    restore_hash_label,
    split_line,
    to_labels,
)
from connectors.files.text.numbers import DecimalMark
from connectors.files.text.source import NOT_UTF8, Sample, Source, without_inner_marks
from stream_sparsifier.errors import EventError, InputError
from stream_sparsifier.hypergraph import Hypergraph, Label

BANNER = "# One hyperedge a line"
"""Begins the files that are written here, and settles their format."""

_WEIGHT = re.compile(r"[#%] *weight *[=:] *(\S+)", re.IGNORECASE)
_DIGITS = re.compile(r"[0-9]+")
_LEADING_ZERO = re.compile(rb" 0[0-9]")
_HASHTAG = re.compile(r"#\w*[^\W\d]")
_TOP_COMMENTS = re.compile(rb"(?:[#%].*\n)*+")
_LINES_JUDGED = 2000
_MOST_TITLES = 3
_PLAIN_BYTES = bytes(byte for byte in range(33, 256) if byte not in b'"\\#,;|') + b"\n"
_NOT_PLAIN_START = re.compile(rb"\n(?:['%]|#(?![A-Za-z0-9])|#weight[=:])")
# After a space a comment or a quote may begin, and spaces split a line of numbers whatever the separator.
_SPACED_ODDITY = re.compile(rb" (?:[#%']|(?<=[0-9 ] )[0-9 \t,;]*+\n)")
_OTHER_SPACE = re.compile("[\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000\ufeff]")
_QUOTED_INTEGER = re.compile(rb'"(0|-?[1-9][0-9]{0,1023})"')
_WRITTEN_BARE = re.compile(r"""[^\s,;|"'#%\[{\ufeff][^\s,;|"]*""")


def recognise(source: Source, options: ReadOptions) -> Iterator[Evidence]:
    """Any text could be this, so it is the reading that the other formats must beat."""
    sample = source.sample()
    if sample.lines[:1] == [BANNER]:
        yield CERTAIN
        return
    if not options.format:
        refuse_other_formats(source)
    strength = _strength_of_hash_labels(sample) if options.hash_labels is None else None
    lines = sample.data[:_LINES_JUDGED]
    plain = Evidence(Strength.PLAUSIBLE, choice="--format lines")
    if not options.separator and sum("|" in line for line in lines) > 0.6 * len(lines) and _are_single_labels(lines):
        read_pipes = partial(read, options=replace(options, separator="|"))
        yield Evidence(
            Strength.LIKELY, "no line has another separator", "lines split by pipes", "--separator pipe", read_pipes
        )
        plain = plain._replace(title="lines split by spaces", choice="--separator space")
    if strength:
        read_labels = partial(read, options=replace(options, hash_labels=True))
        title = "one hyperedge a line, with labels that begin with #"
        yield Evidence(strength, "such words stand where labels would", title, "--hash-labels", read_labels)
        plain = plain._replace(title="one hyperedge a line, where # begins a comment", choice="--no-hash-labels")
    yield plain


def _are_single_labels(lines: list[str]) -> bool:
    """Whether there is nothing but pipes to split the lines. Spaces do not count if pipes come in different numbers."""
    text = "".join(lines)
    return not re.search("[\t,;]", text) and (
        " " not in text or not all(line.count("|") == line.count(" ") + 1 for line in lines)
    )


def _strength_of_hash_labels(sample: Sample) -> Strength | None:
    """Hashtags come several to a line, or recur in different places. Comments seldom do either."""
    lines = [line.strip() for line in sample.lines[:_LINES_JUDGED] if line.strip()]
    # A `#` with a space after it begins a comment under either reading.
    words = [re.split(r"[\s,;]+", re.sub(r"(?<!\S)(#+\s|#weight[=:]|%).*", "", line)) for line in lines if "#" in line]
    tags = [[word for word in line if _HASHTAG.match(word)] for line in words]
    with_several = sum(len(line) > 1 for line in tags)
    first = {line[0] for line in words if _HASHTAG.match(line[0])}
    later = Counter(word for line in words for word in line[1:] if _HASHTAG.match(word))
    is_all_tags = not sample.data and any(sum(word.startswith("#") for word in line) > 1 for line in words)
    if is_all_tags or with_several >= max(2, len(lines) // 10) or first & later.keys():
        return Strength.LIKELY
    if sum(map(bool, tags)) >= max(3, len(lines) / 2):
        return Strength.UNLIKELY if sample.data else Strength.PLAUSIBLE
    return Strength.UNLIKELY if _hides_labels(lines, words) else None


def _hides_labels(lines: list[str], lines_with_hash: list[list[str]]) -> bool:
    """Whether some comment is a new word such as `#tag`, and then only labels that other lines have."""
    if not lines_with_hash:
        return False
    labels = {word for line in lines if "#" not in line for word in re.split(r"[\s,;]+", line)}
    for words in lines_with_hash:
        comment = [word for word in dropwhile(lambda word: not word.startswith("#"), words) if word]
        is_tag = len(comment) > 1 and _HASHTAG.match(comment[0]) and comment[0][1:] not in labels
        if is_tag and labels.issuperset(comment[1:]):
            return True
    return False


def read(source: Source, options: ReadOptions) -> Iterator[Block]:
    sample = source.sample()
    declared = declared_separator(sample.lines)
    options = replace(options, separator=options.separator or declared)
    titles = 0 if options.format or sample.lines[:1] == [BANNER] else _last_title_line(sample)
    if titles:
        source.description.warn("this is left out as a title; --format lines makes it a hyperedge", titles)
        source.description.skip("title")
    skipped = titles or int(bool(declared))
    parser = _LineParser(source, sample.lines[skipped:], options)
    source.description.separator = SEPARATOR_NAMES[parser.separator]
    for first, data in source.blocks():
        if data is None:
            yield from pack([(first, TOO_LONG)], line_of(source.name))
            continue
        # The comments at the top must not keep the first block off the fast paths.
        top = _TOP_COMMENTS.match(data)
        assert top
        for part in filter(None, (data[: top.end()], data[top.end() :])):
            if first > skipped and (events := parser.parse_plain(part)):
                yield Block(events, line_of(source.name, first))
            else:
                lines = enumerate(without_inner_marks(part).split(b"\n"), first)
                records = ((number, parser.parse(line)) for number, line in lines if number > skipped)
                yield from pack(((number, record) for number, record in records if record), line_of(source.name))
            first += part.count(b"\n")


def _last_title_line(sample: Sample) -> int:
    """The number of the last of a few lines that are plainly unlike the rest, or 0 if there are none."""
    lines = sample.data[:_LINES_JUDGED]
    numeric = [bool(NUMBERS_ONLY.fullmatch(re.sub(r'"|\s[#%].*', "", line))) for line in lines]
    titles = numeric.index(True) if any(numeric) else 0
    if not 0 < titles <= _MOST_TITLES or len(lines) < titles + 2 or not all(numeric[titles:]):
        # Words with spaces between them are no label where no other label has a space.
        is_split = len(lines) > 2 and all(re.fullmatch(r"[^ ]+[\t,;][^ ]*", line) for line in lines[1:])
        if not is_split or not re.fullmatch(r"[^\t,;\"']+ [^\t,;\"']+", lines[0]) or NUMBERS_ONLY.fullmatch(lines[0]):
            return 0
        titles = 1
    return [line.strip() for line in sample.lines].index(lines[titles])


class _LineParser:
    def __init__(self, source: Source, sample: list[str], options: ReadOptions) -> None:
        self._description = source.description
        self._given_separator = options.separator
        self._hash_labels = options.hash_labels
        if not re.search("[\t,;]", "".join(sample)):
            # Only spaces can split these lines, so there is no need to look at each.
            sample = []
        sample = list(map(protect_hash_labels, sample)) if options.hash_labels else sample
        self.separator = options.separator or guess_separator(sample)
        self._spaced_labels = has_spaced_labels(sample, self.separator)
        self._decimal = DecimalMark(options.decimal, " ")

    def parse_plain(self, data: bytes) -> bytes | None:
        """The usual forms of large data sets become JSON with no work a line. None if the lines need more care."""
        if len(data) > 2 * CHUNK_BYTES:
            return None
        data = data.replace(b"\r\n", b"\n").replace(b" \n", b"\n")
        return self._plain_numbers(data) or self._plain_words(data)

    def _plain_numbers(self, data: bytes) -> bytes | None:
        marks = data.translate(None, b"0123456789\n")
        if marks.translate(None, (self._given_separator or " \t,;").encode()):
            return None
        for mark in set(marks.translate(None, b" ")):
            data = data.replace(bytes([mark]), b" ")
        fields = b" " + data.replace(b"\n", b" ")
        if b"  " in fields or _LEADING_ZERO.search(fields):
            return None
        return b'{"vertices":[' + data[:-1].replace(b" ", b",").replace(b"\n", b']}\n{"vertices":[') + b"]}\n"

    def _plain_words(self, data: bytes) -> bytes | None:
        separator = self.separator.encode()
        has_spaces = separator != b" " and b" " in data
        allowed = _PLAIN_BYTES + separator + (b" " if self._spaced_labels or self._given_separator else b"")
        if data.translate(None, allowed + b"#" * bool(self._hash_labels)) or not _has_plain_characters(data):
            return None
        # Every label here has a separator on each side.
        labels = separator + data.replace(b"\n", separator)
        if separator * 2 in labels or _NOT_PLAIN_START.search(b"\n" + data.replace(separator, b"\n")):
            return None
        if has_spaces and (separator + b" " in labels or b" " + separator in labels or _SPACED_ODDITY.search(data)):
            return None
        quoted = data[:-1].replace(separator, b'","').replace(b"\n", b'"]}\n{"vertices":["')
        # Splitting at a pattern with one group and joining the parts takes the quotes off without a call a match.
        return b"".join(_QUOTED_INTEGER.split(b'{"vertices":["' + quoted + b'"]}\n'))

    def parse(self, data: bytes) -> Record | None:
        try:
            return self._event(data.decode().removesuffix("\r"))
        except UnicodeDecodeError:
            return Unreadable(EventError(NOT_UTF8, "syntax"), data.decode(errors="backslashreplace"))
        except EventError as error:
            return Unreadable(error, data.decode())

    def _event(self, line: str) -> Record | None:
        if self._hash_labels:
            line = protect_hash_labels(line)
        if not self._given_separator and NUMBERS_ONLY.fullmatch(line):
            vertices = to_labels(_DIGITS.findall(line))
            comment = ""
        else:
            vertices, comment = split_line(line, self.separator)
            if not self._given_separator:
                check_separator(line, self.separator, self._spaced_labels)
        if not vertices:
            self._description.skip("comment line", bool(comment))
            return None
        if self._hash_labels:
            vertices = list(map(restore_hash_label, vertices))
        if weight := _WEIGHT.match(comment):
            return {"vertices": vertices, "weight": self._decimal.parse(weight[1])}
        return {"vertices": vertices}


def _has_plain_characters(data: bytes) -> bool:
    try:
        return data.isascii() or not _OTHER_SPACE.search(data.decode())
    except UnicodeDecodeError:
        return False


def write_lines(hypergraph: Hypergraph, file: BinaryIO) -> None:
    written = {label: _write_label(label) for label in hypergraph.labels}
    file.write(f"{BANNER}\n".encode())
    for vertices, weight in hypergraph:
        comment = "" if weight == 1 else f" # weight={weight!r}"
        file.write(f"{' '.join(map(written.__getitem__, vertices))}{comment}\n".encode())


def _write_label(label: Label) -> str:
    if isinstance(label, int) or (_WRITTEN_BARE.fullmatch(label) and parse_label(label) == label):
        return str(label)
    if "\n" in label:
        raise InputError(f"the vertex {quote(label)} has a line break, which this format cannot hold: choose another")
    return '"' + label.replace('"', '""') + '"'
