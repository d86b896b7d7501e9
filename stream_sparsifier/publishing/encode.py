"""The net changes of a commit, written as JSON Lines in bulk."""

from typing import NamedTuple

import msgspec
import numpy as np

from stream_sparsifier._kernels.arrays import Array, starts_of
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import copy_bytes, prefetch
from stream_sparsifier.live.store import Store
from stream_sparsifier.publishing.blake2s import DIGEST_BYTES, SCRATCH_WORDS, digest

_OPS = ("add", "update", "remove")
# The numbers of the fixed phrases in a line. The first three begin a line, one for each op.
_ADD, _UPDATE, _REMOVE = range(3)
_VERTICES, _WEIGHT, _PREVIOUS, _ENDING, _LAST_ENDING = range(3, 8)
_LONGEST_FLOAT = 24
_FETCHED_PINS = 4
_HEX = np.frombuffer(b"0123456789abcdef", np.uint8)
_OPEN, _CLOSE, _COMMA = b"[],"


class Changes(NamedTuple):
    sets: Array  # int32
    weights: Array  # float64: after and before, a row a set
    label_bytes: int  # of all their vertices, with a comma each

    def counts(self) -> dict[str, int]:
        added, removed = (len(self.sets) - int(np.count_nonzero(self.weights[:, side])) for side in (1, 0))
        return dict(zip(_OPS, (added, len(self.sets) - added - removed, removed), strict=True))


def publish(store: Store, sets: Array, kept: Array) -> Changes:
    """Record the sets as published at these weights, and list those for which that is news."""
    changed = np.empty(len(sets), np.int32)
    weights = np.empty((len(sets), 2))
    count, label_bytes = _publish(store.sets.rows, store.pool.words, store.vertices.rows, sets, kept, changed, weights)
    return Changes(changed[:count], weights[:count], label_bytes)


def encode(store: Store, changes: Changes, partition: int, commit: int, offset: int, ridge: float = 0.0) -> bytes:
    """One delta a line. The arguments after `changes` are the fields that all deltas of a commit share."""
    if not len(changes.sets):
        return b""
    ridge_field = f',"ridge":{ridge!r}' if ridge else ""
    ending = f',"partition":{partition},"commit":{commit},"offset":{offset}{ridge_field},"last":'
    phrases = [f'{{"op":"{op}","id":"{partition}-' for op in _OPS]
    phrases += '","vertices":', ',"weight":', ',"previous_weight":', ending + "false}\n", ending + "true}\n"
    starts = starts_of(np.array(list(map(len, phrases))))
    numbers = np.frombuffer(msgspec.json.encode(changes.weights.ravel().tolist()), np.uint8)
    line = sum(map(len, phrases[2:-1])) + 2 * DIGEST_BYTES + 2 * _LONGEST_FLOAT + 1
    out = np.empty(changes.label_bytes + line * len(changes.sets), np.uint8)
    text = _Phrases(np.frombuffer("".join(phrases).encode(), np.uint8), starts)
    length = _write(store, changes, numbers, text, np.empty(SCRATCH_WORDS, np.uint32), out)
    return out[:length].tobytes()


class _Phrases(NamedTuple):
    text: Array
    starts: Array


@kernel
def _publish(
    rows: Array, pins: Array, vertices: Array, sets: Array, kept: Array, changed: Array, weights: Array
) -> tuple[int, int]:
    count = label_bytes = 0
    for number in range(len(sets)):
        prefetch(rows, sets[min(number + 16, len(sets) - 1)])
        prefetch(pins, rows[sets[min(number + 8, len(sets) - 1)]].start)
        row = rows[sets[number]]
        if row.published != kept[number]:
            changed[count] = sets[number]
            weights[count, 0] = kept[number]
            weights[count, 1] = row.published
            row.published = kept[number]
            count += 1
            for vertex in pins[row.start : row.start + row.size]:
                label_bytes += vertices[vertex].length + 1
    return count, label_bytes


@subkernel(forceinline=True)
def _write_phrase(out: Array, at: int, phrases: _Phrases, phrase: int) -> int:
    length = phrases.starts[phrase + 1] - phrases.starts[phrase]
    copy_bytes(out, at, phrases.text, phrases.starts[phrase], length)
    return at + length


@subkernel(forceinline=True)
def _fetch_labels(store: Store, sets: Array, line: int) -> None:
    """Each stage reads what the one before fetched a few lines ago."""
    rows = store.sets.rows
    vertices = store.vertices.rows
    words = store.pool.words
    last = len(sets) - 1
    prefetch(rows, sets[min(line + 8, last)])
    prefetch(words, rows[sets[min(line + 6, last)]].start)
    far = rows[sets[min(line + 4, last)]]
    near = rows[sets[min(line + 2, last)]]
    for pin in range(_FETCHED_PINS):
        prefetch(vertices, words[far.start + min(pin, far.size - 1)])
        prefetch(words, vertices[words[near.start + min(pin, near.size - 1)]].start)


@kernel
def _write(store: Store, changes: Changes, numbers: Array, phrases: _Phrases, scratch: Array, out: Array) -> int:
    """`numbers` is the JSON array of the weights. The id is the digest of the line's own `vertices` array."""
    words = store.pool.words
    at = 0
    number_at = 1
    for line in range(len(changes.sets)):
        _fetch_labels(store, changes.sets, line)
        row = store.sets.rows[changes.sets[line]]
        op = _ADD if changes.weights[line, 1] == 0 else _REMOVE if changes.weights[line, 0] == 0 else _UPDATE
        id_at = _write_phrase(out, at, phrases, op)
        at = list_at = _write_phrase(out, id_at + 2 * DIGEST_BYTES, phrases, _VERTICES)
        for vertex in words[row.start : row.start + row.size]:
            label = store.vertices.rows[vertex]
            out[at] = _COMMA
            copy_bytes(out, at + 1, words, label.start, label.length)
            at += 1 + label.length
        out[list_at] = _OPEN  # In place of the first comma.
        out[at] = _CLOSE
        at += 1
        digest(scratch, out, list_at, at - list_at)
        for digit in range(2 * DIGEST_BYTES):
            out[id_at + digit] = _HEX[scratch[digit >> 3] >> 4 * (digit & 7 ^ 1) & 15]
        for phrase in range(_WEIGHT, _PREVIOUS + 1):
            at = _write_phrase(out, at, phrases, phrase)
            while numbers[number_at] != _COMMA and numbers[number_at] != _CLOSE:
                out[at] = numbers[number_at]
                at += 1
                number_at += 1
            number_at += 1
        at = _write_phrase(out, at, phrases, _LAST_ENDING if line == len(changes.sets) - 1 else _ENDING)
    return at
