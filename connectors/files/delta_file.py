"""Feeds a `Mirror` from a file of deltas."""

import logging
from collections.abc import Callable, Iterator

from connectors.files.text.line_syntax import COMMENT_STARTS
from connectors.files.text.source import open_source
from stream_sparsifier.deltas import Delta
from stream_sparsifier.errors import InputError
from stream_sparsifier.mirror import GapError, Mirror, parse_delta

_log = logging.getLogger(__name__)


def follow_file(
    path: str,
    mirror: Mirror,
    *,
    stop_before: Callable[[Delta], bool] | None = None,
    encoding: str | None = None,
    progress: bool = False,
) -> Iterator[int]:
    """Applies the deltas, and yields the partition of each commit that has just become visible.

    At the end of the file the mirror is caught up.

    Args:
        path: Of the file, which may be gzipped. `-` is standard input, which may be a live pipe.
        mirror: Gets the deltas.
        stop_before: Reading ends at the first delta for which this returns True.
        encoding: Of the text, if it is not UTF-8, UTF-16 or UTF-32.
        progress: Whether to show a progress bar, if standard error is a terminal.

    >>> from pathlib import Path
    >>> from stream_sparsifier import Sparsifier
    >>> sparsifier = Sparsifier()
    >>> sparsifier.insert("order-17", ["tea", "milk"])
    >>> _ = Path("deltas.jsonl").write_bytes(sparsifier.commit().json_lines)
    >>> mirror = Mirror()
    >>> [(partition, len(mirror)) for partition in follow_file("deltas.jsonl", mirror)]
    [(0, 1)]
    """
    with open_source(path, encoding, progress=progress) as source:
        for number, line in source.text_lines():
            # A console consumer prints a tombstone as `null`, without the key. Its remove came just before.
            if line.strip() in ("", "null") or line.startswith(COMMENT_STARTS):
                continue
            try:
                delta = parse_delta(line.removeprefix("\ufeff"))
                if stop_before and stop_before(delta):
                    return
                is_visible = mirror.apply(delta)
            except GapError as error:
                raise GapError(f"{source.name}:{number}: {error}") from None
            except InputError as error:
                raise source.error(number, str(error)) from None
            if is_visible:
                yield delta.partition
    mirror.mark_caught_up()
    if mirror.unfinished:
        _log.warning("%s: the file ends inside a commit, which is left out", source.name)


def read_mirror(path: str, *, compacted: bool = False, encoding: str | None = None, progress: bool = False) -> Mirror:
    """The sparsifier as of the file's last whole commits.

    Args:
        path: Of the file, which may be gzipped. `-` is standard input.
        compacted: Whether the file is a copy of a compacted topic, in which older deltas are missing.
        encoding: Of the text, if it is not UTF-8, UTF-16 or UTF-32.
        progress: Whether to show a progress bar, if standard error is a terminal.

    >>> from pathlib import Path
    >>> from stream_sparsifier import Sparsifier
    >>> sparsifier = Sparsifier()
    >>> sparsifier.insert("order-17", ["tea", "milk"])
    >>> _ = Path("deltas.jsonl").write_bytes(sparsifier.commit().json_lines)
    >>> read_mirror("deltas.jsonl").edges() == sparsifier.edges()
    True
    """
    mirror = Mirror(compacted=compacted)
    for _ in follow_file(path, mirror, encoding=encoding, progress=progress):
        pass
    return mirror
