import pytest

from connectors.files.detection import detect_format
from connectors.files.options import ReadOptions
from connectors.files.text.progress import Bar
from connectors.files.text.source import Source
from stream_sparsifier import InputError

EVENT = '{"vertices": [1, 2]}'


def detect(name, text):
    return detect_format(Source(name, iter([text.encode()]), None, Bar()), ReadOptions())


@pytest.mark.parametrize(
    ("name", "text", "format"),
    [
        ("-", EVENT, "jsonl"),
        ("a.json", f"{EVENT}\n{EVENT}\n", "jsonl"),
        ("a.json", '{"vertices": [1, 2], "edges": 3, "metadata": {}}', "jsonl"),
        ("-", f"Exported today\n{EVENT}\n", "jsonl"),
        ("-", f'{{"vertices": [1,\n{EVENT}\n', "jsonl"),
        ("a.jsonl", f"[{EVENT}]\n", "jsonl"),
        ("a.json", f"[{EVENT}]\n[{EVENT}]\n", "jsonl"),
        ("a.json", f"[{EVENT}]\n", "json"),
        ("-", f"[\n  {EVENT}\n]\n", "json"),
        ("a.jsonl", f"[\n  {EVENT}\n]\n", "json"),
        ("-", '{"incidences": []}', "hif"),
        ("-", '{\n"metadata": {"vertices": 3},\n"incidences": []}', "hif"),
        ("A.HGR.GZ", "1 2\n1 2\n", "hmetis"),
        ("x-nverts.txt", "2\n", "nverts"),
        ("travel-times.txt", "a b\n", "lines"),
        ("-", "1 2\n2 3\n", "lines"),
        ("-", "a,b\nb,c\nc,a\na,d\n", "lines"),
        ("a.csv", "tea,milk,\ntea,jam,bread\n", "lines"),
        ("a.csv", "1,2,3\n1,2\n", "lines"),
        ("-", "Order ID;Product\n1;tea\n", "csv"),
        ("a.txt", "edge node\n1 tea\n", "csv"),
        ("-", "", "lines"),
        ("-", "1 2 0.5\n2 3 1.5\n", "edgelist"),
        ("a.graph", "2 1\n2\n1\n", "metis"),
    ],
)
def test_tells_the_format(name, text, format):
    assert detect(name, text) == format


@pytest.mark.parametrize(
    ("name", "text", "advice"),
    [
        ("-", "2 3\n1 2\n2 3\n", "--format hmetis"),
        ("-", "who,what\n1,tea\n1,jam\n2,tea\n", "--edge-column"),
        ("a.csv", "who,what\n1,tea\n1,jam\n2,tea\n2,rye, dark\n", "--edge-column"),
        ("mail-node-labels.txt", "1 ann\n2 bob\n", "NAME-nverts"),
    ],
)
def test_stops_where_two_readings_are_possible(name, text, advice):
    with pytest.raises(InputError, match=advice):
        detect(name, text)


def test_json_lines_from_a_live_pipe_are_not_kept_waiting():
    def pipe():
        yield f"{EVENT}\n".encode()
        raise AssertionError("read beyond what had arrived")

    source = Source("-", pipe(), None, Bar())
    assert detect_format(source, ReadOptions()) == "jsonl"
    assert next(source.blocks()).data == f"{EVENT}\n".encode()
