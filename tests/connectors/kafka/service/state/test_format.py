"""The state topic's records, without a broker."""

import base64
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.kafka.client.admin import Topic
from connectors.kafka.client.positions import Position
from connectors.kafka.service.state import writer as state_writer
from connectors.kafka.service.state.format import JOURNAL, Chunk, Context, SavedState, decode_chunk, encode_chunk
from connectors.kafka.service.state.receipt import Receipt
from connectors.kafka.service.state.writer import StateWriter
from stream_sparsifier import Sparsifier, StateError
from stream_sparsifier.state.gradual import GradualSave

CONTEXT = Context(b"input-topic-id-1", b"output-topic-id2", 4, 1, 1_700_000_000_000)
TOPIC = Topic("state", b"", 1, 300, False, False, 0, 0)


class Counting:
    """Stands in for a sparsifier: its snapshot says how many commits it includes."""

    state_bytes, commits = 2000, 0

    def begin_save(self):
        snapshot = b"%1000d" % self.commits
        steps = iter([False] * (self.commits % 3) + [True])
        return GradualSave(lambda _: next(steps), lambda: [snapshot[:7], b"", snapshot[7:]])


def gathered(values):
    saved = SavedState()
    for value in values:
        saved.add(decode_chunk(value))
    return saved


def test_a_stored_sample_of_version_1_still_opens():
    lines = Path(__file__).with_name("state-v1.base64").read_text().split()
    saved = gathered(map(base64.b64decode, lines))
    assert saved.context == CONTEXT and saved.snapshot and len(saved.journals()) == 1
    sparsifier = Sparsifier.load(saved.snapshot, saved.journals())
    assert (sparsifier.offset, sparsifier.commit_number) == (4, 2)
    assert sparsifier.edges() == [((42, "milk", "tea"), 2.5), ((1, 2), 1.0)]
    sparsifier.delete("order-17")
    assert [(delta.op, delta.commit) for delta in sparsifier.commit()] == [("remove", 3)]


def test_every_damaged_byte_and_every_cut_is_noticed():
    value = encode_chunk(Chunk(JOURNAL, 1, 0, 1, CONTEXT, b"payload"))
    assert decode_chunk(value).payload == b"payload"
    for at in range(len(value)):
        for damaged in (value[:at], value[:at] + bytes([value[at] ^ 1]) + value[at + 1 :]):
            with pytest.raises(StateError):
                decode_chunk(damaged)


def test_an_optional_field_is_kept_and_one_from_a_later_release_is_refused(monkeypatch):
    context = CONTEXT._replace(input_epoch=7)
    value = encode_chunk(Chunk(JOURNAL, 1, 0, 1, context, b"payload"))
    assert decode_chunk(value)[-2:] == (context, b"payload")
    monkeypatch.setattr(Context, "_field_defaults", {})
    with pytest.raises(StateError, match="field input_epoch, from a later release"):
        decode_chunk(value)


def test_a_stored_record_of_version_2_and_its_receipt_still_open():
    stored = (
        "U1BTVAIFSmI6AQAAAAAAAAABAAAAAAAAAAFpbnB1dC10b3BpYy1pZC0xb3V0cHV0LXRvcG"
        "ljLWlkMgAAAAQAAAABAAABi8/laAAAAAAReyJpbnB1dF9lcG9jaCI6N31wYXlsb2Fk"
    )
    chunk = decode_chunk(base64.b64decode(stored))
    assert chunk == Chunk(JOURNAL, 1, 0, 1, CONTEXT._replace(input_epoch=7), b"payload")
    receipt = Receipt.decode('{"receipt":1,"sequence":9,"state":[20,3],"output":[500,1],"snapshot_offset":12}')
    assert receipt == Receipt(9, Position(20, 3), Position(500, 1), 12)
    assert [Receipt.decode(other) for other in ("", "{}", "[1]", '{"receipt":2,"sequence":9}')] == [None] * 4


def test_a_later_version_is_named():
    value = encode_chunk(Chunk(JOURNAL, 1, 0, 1, CONTEXT, b""))
    with pytest.raises(StateError, match="version 3, from a later release"):
        decode_chunk(value[:4] + b"\3" + value[5:])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(4, 500), st.sampled_from(["on"] * 4 + ["crash", "keep"])), max_size=40))
def test_whatever_is_left_after_any_commit_restores_that_commit(steps):
    """Owners crash between commits, also amid a snapshot, and deletions may fail to happen."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(state_writer, "_LEAST_JOURNAL_BYTES", 0)
        patch.setattr(state_writer, "SNAPSHOT_BYTES_A_COMMIT", 450)
        log, start, sparsifier, writer = [], 0, Counting(), StateWriter(TOPIC, 0)
        for size, fate in steps:
            sparsifier.commits += 1
            records = writer.records(b"%*d" % (size, sparsifier.commits), sparsifier, CONTEXT)
            obsolete = writer.note_written(records, range(len(log), len(log) + len(records.values)))
            log += records.values
            if obsolete and fate != "keep":
                start = obsolete
            saved = gathered(log[start:])
            assert list(map(int, saved.journals())) == list(range(int(saved.snapshot or 0) + 1, sparsifier.commits + 1))
            if fate == "crash":
                writer = StateWriter(TOPIC, len(log), saved.sequence, saved.journals())


@pytest.mark.parametrize("lost", [[0], [1], [3], [5], [0, 1], [2, 3]])
def test_lost_records_are_noticed(lost):
    values = [encode_chunk(Chunk(JOURNAL, 1 + n // 2, n % 2, 2, CONTEXT, b"")) for n in range(6) if n not in lost]
    with pytest.raises(StateError, match="missing"):
        gathered(values).journals()
