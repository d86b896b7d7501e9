import pytest

from connectors.files.detection import detect_format
from connectors.files.options import ReadOptions
from connectors.files.text.progress import Bar
from connectors.files.text.source import Source
from stream_sparsifier import InputError
from tests.support.files import read_events, saved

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


@pytest.mark.parametrize(
    "text",
    [
        pytest.param("4576 9702 773447 982373026", id="one large id that is like a time"),
        pytest.param("id flour|eggs rye|wine nuts|wine rye|eggs nuts", id="a word that could name a column"),
        pytest.param("user,soy,item|user,soy,item", id="such words, twice"),
        pytest.param("rye tea ham|1 11 eggs|2 15 5|rye tea ham|1 11 eggs", id="a first hyperedge that recurs"),
        pytest.param("lime wine|9 19|25 honey|21 tuna|0 flour", id="numbers and words in one column"),
        pytest.param(
            "a e soda|a f nan|b e soda|b f nan|a e wine|b g nan|b e wine|a g soda", id="nan as one of a third kind"
        ),
        pytest.param("ale,fig,rye|ale,rye,tea|ale,fig,tea|bun,fig,rye|bun,rye,tea|bun,fig,yam", id="sorted words"),
        pytest.param("1;2;3|" + "1;2;900|1;3;900|2;3;900|" * 3 + "2;3;900", id="a hub with a large id"),
    ],
)
def test_plain_hyperedges_that_resemble_a_table_by_chance(text):
    assert detect("a.txt", text.replace("|", "\n")) == "lines"


def test_an_unknown_format_is_refused_with_the_known_ones(tmp_path):
    with pytest.raises(InputError, match=r"the format is one of .*csv.*, not 'excel'"):
        read_events(saved(tmp_path / "a.txt", "1 2\n"), format="excel")
