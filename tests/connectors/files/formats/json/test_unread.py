"""Each refusal gives a line of Python, which must make a file that is read."""

import json
import re

import networkx
import pandas
import pytest

from stream_sparsifier import InputError
from tests.support.files import read_sets, saved

TABLE = pandas.DataFrame({"order": [1, 1, 2, 2], "item": ["tea", "jam", "tea", "figs"]})
GRAPH = networkx.Graph([("tea", "jam"), ("tea", "figs")])
DOCUMENTS = {
    **{orient: json.loads(TABLE.to_json(orient=orient)) for orient in ("split", "table", "index", "columns")},
    **{key: networkx.node_link_data(GRAPH, edges=key) for key in ("links", "edges")},
    "adjacency": networkx.adjacency_data(GRAPH),
    "cytoscape": networkx.cytoscape_data(GRAPH),
}


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("kind", DOCUMENTS)
def test_the_advice_converts_the_file(kind, indent, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = saved(tmp_path / "a.json", json.dumps(DOCUMENTS[kind], indent=indent))
    with pytest.raises(InputError) as refusal:
        read_sets(path)
    advice = re.search(r"(pandas\.read_json|networkx\.write).*", str(refusal.value))[0]
    exec(advice, {"pandas": pandas, "networkx": networkx, "PATH": path, "data": DOCUMENTS[kind]})
    [converted] = set(tmp_path.iterdir()) - {path}
    assert read_sets(converted) == [{"tea", "jam"}, {"tea", "figs"}]
