"""Feeds a file's events to a sparsifier, and commits at the same points however the file was cut into blocks."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from connectors.files.blocks import Block
from connectors.files.refusals import Refusals

if TYPE_CHECKING:
    from stream_sparsifier import Batch, Commit, Sparsifier


def replay_batches(
    sparsifier: "Sparsifier", batches: Iterable[tuple[Block, "Batch"]], refusals: Refusals, commit_every: int | None
) -> Iterator["Commit"]:
    """Applies a file's events, and yields each commit. Its offset is the number of events read, refused ones too.

    Args:
        sparsifier: Gets the events.
        batches: From `open_batches`.
        refusals: What a refused record does.
        commit_every: The events between two commits. With None the sparsifier suggests a number.

    >>> from pathlib import Path
    >>> _ = Path("baskets.txt").write_text("tea milk\\ntea jam figs\\n")
    >>> from connectors.files import ReadOptions, open_batches
    >>> from stream_sparsifier import Decoder, Sparsifier
    >>> with open_batches("baskets.txt", ReadOptions(), Decoder()) as batches:
    ...     commits = list(replay_batches(Sparsifier(), batches, Refusals(), commit_every=1))
    >>> [[delta.vertices for delta in commit] for commit in commits]
    [[('milk', 'tea')], [('figs', 'jam', 'tea')]]
    """
    offset = 0
    due = commit_every or sparsifier.suggested_commit_every
    for block, rest in batches:
        first_record = 0
        while rest.events:
            head, rest = rest.split(min(due - offset, rest.events))
            for refusal in sparsifier.apply(head, stop_at_refusal=refusals.fatal):
                refusals.handle(block, refusal._replace(record=first_record + refusal.record))
            first_record += len(head)
            offset += head.events
            if offset >= due:
                yield sparsifier.commit(offset)
                due = offset + (commit_every or sparsifier.suggested_commit_every)
    if offset > sparsifier.offset:
        yield sparsifier.commit(offset)
