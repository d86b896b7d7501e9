import io
import json

import pytest

from connectors.files.refusals import Refusals
from tests.support.files import read_events, saved


@pytest.mark.parametrize(
    ("format", "line"), [("spmf", b"1 2"), ("tuples", b"(1, 2)"), ("edgelist", b"1 2 {'weight': 1}")]
)
def test_a_line_that_cannot_be_decoded_is_refused_and_the_others_are_read(tmp_path, format, line):
    path = saved(tmp_path / "a.txt", b"\n".join([line, line, line.replace(b"2", b"\xff"), line]))
    letters = io.BytesIO()
    events = read_events(path, Refusals(fatal=False, dead_letters=letters), format=format, encoding="utf-8")
    assert [event["vertices"] for event in events] == [[1, 2]] * 3
    letter = json.loads(letters.getvalue())
    assert letter["place"].endswith("a.txt:3")
    assert letter["record"] == line.replace(b"2", rb"\xff").decode()
