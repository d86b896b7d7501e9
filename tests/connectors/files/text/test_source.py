import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.files.refusals import Refusals
from connectors.files.text import source
from connectors.files.text.progress import Bar
from connectors.files.text.source import Source
from stream_sparsifier import InputError
from stream_sparsifier.events import MAX_LINE_BYTES
from tests.support.files import read_sets, saved

CLEAN = {
    "a.jsonl": '{"vertices": ["é", 2]}\n{"vertices": [2, 3, 4]}\n',
    "array.json": '[\n{"vertices":\n["é", 2]},\n{"vertices": [2, 3, 4]}\n]\n',
    "a.txt": "é 2\n2 3 4\n",
    "a.csv": "edge,node\nx,é\nx,2\ny,2\ny,3\ny,4\n",
    "a.json": '{\n"incidences": [{"edge": 0, "node": "é"}, {"edge": 0, "node": 2},\n'
    '{"edge": 1, "node": 2}, {"edge": 1, "node": 3}, {"edge": 1, "node": 4}]}\n',
    "a.hgr": "% é\n2 4\n1 2\n2 3 4\n",
}
SAVED_AS = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "trailing comment": lambda text: (text + "# the end, at last\n% really\n").encode(),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "gzip in two members": lambda text: gzip.compress(text.encode()[:9]) + gzip.compress(text.encode()[9:]),
}


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("name", CLEAN)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, name, way):
    first = 1 if name == "a.hgr" else "é"
    assert read_sets(saved(tmp_path / name, SAVED_AS[way](CLEAN[name]))) == [{first, 2}, {2, 3, 4}]


@pytest.mark.parametrize("name", sorted(set(CLEAN) - {"a.hgr"}))
def test_cp1252_is_taken_with_a_warning_unless_an_option_names_the_encoding(tmp_path, name, caplog):
    path = saved(tmp_path / name, CLEAN[name].encode("cp1252"))
    assert read_sets(path, encoding="cp1252") == [{"é", 2}, {2, 3, 4}]
    assert not caplog.messages
    assert read_sets(path) == [{"é", 2}, {2, 3, 4}]
    assert "read as cp1252" in caplog.text
    with pytest.raises(InputError, match=rf"{name}:[123]: .*--encoding"):
        read_sets(path, encoding="utf-8")


@pytest.mark.parametrize(
    "content",
    [
        "чай молоко\n".encode("cp1251"),
        "γάλα τσάι\n".encode("cp1253"),
        "masło mąka\n".encode("cp1250"),
        "牛乳 お茶\n".encode("shift_jis"),
        "crème pâté\n".encode("mac_roman"),
        "éclair müsli\n".encode("cp850"),
        "thé café\n".encode() + "thé pâté\n".encode("cp1252"),
    ],
)
def test_text_that_is_not_plausible_as_cp1252_is_refused(tmp_path, content):
    with pytest.raises(InputError, match="--encoding"):
        read_sets(saved(tmp_path / "a.txt", content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"1 2\n" * 50)[:-9], "cut short"),
        (gzip.compress(b"1 2\n")[:-8] + bytes(8), "damaged"),
        (gzip.compress(gzip.compress(b"1 2\n")), "gzipped twice"),
        (b"PK\x03\x04\x14\x00", "workbook"),
        (b"\x7fELF\x02\x01\x00\x00", "not text"),
        ("a b\nc d\n".encode("utf-16")[:-1], ":2: the text is not utf-16"),
    ],
    ids=range(6),
)
def test_what_is_not_text_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_sets(saved(tmp_path / "a", content))


@pytest.mark.parametrize("name", ["a.jsonl", "a.txt", "a.hif", "a.csv", "a.hgr"])
@pytest.mark.parametrize("filling", [b"\n", b"1 2\n", b" "])
def test_a_gzip_bomb_is_refused(tmp_path, name, filling):
    member = gzip.compress(filling * 2**20)
    with pytest.raises(InputError, match=r"gzip bomb.*limit of 200 to 1"):
        read_sets(saved(tmp_path / f"{name}.gz", member * 1000))


def test_a_small_file_may_compress_as_well_as_it_likes(tmp_path):
    assert read_sets(saved(tmp_path / "a.gz", gzip.compress(b"1 2\n" + b"% note\n" * 10**5))) == [{1, 2}]


@pytest.mark.parametrize(("name", "line"), [("a.jsonl", b'{"vertices":[1,2]}\n'), ("a.txt", b"1 2\n")])
def test_a_line_past_the_limit_is_refused_and_can_be_skipped(tmp_path, name, line):
    path = saved(tmp_path / name, line + b"7" * (MAX_LINE_BYTES + 2**21) + b"\n" + line)
    with pytest.raises(InputError, match=":2: the line is longer than the limit of 16 MiB"):
        read_sets(path)
    assert read_sets(path, refusals=Refusals(fatal=False)) == [{1, 2}, {1, 2}]


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.lists(st.text("ab", max_size=14), max_size=8), st.integers(1, 8))
def test_blocks_hold_the_same_lines_however_the_bytes_arrive(lines, size):
    data = "".join(line + "\n" for line in lines).encode()
    found = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "MAX_LINE_BYTES", 9)
        patch.setattr(source, "CHUNK_BYTES", size)
        for first, block in Source("-", iter([data]), None, Bar()).blocks():
            found.update(enumerate([None] if block is None else block.decode().splitlines(), first))
    # One byte of slack allows for a carriage return.
    assert found == {number: line if len(line) <= 10 else None for number, line in enumerate(lines, 1)}
