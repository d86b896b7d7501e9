"""Kinds of JSON that are not read. Naming them says more than the complaint of the format that they resemble."""

import re

from connectors.files.formats.json.start import JsonStart
from stream_sparsifier.errors import InputError


def _frame(orient: str) -> str:
    return (
        f"a table in pandas' JSON. Save it as CSV: pandas.read_json(PATH, orient={orient!r})"
        ".to_csv('table.csv', index=False)"
    )


def _graph(reader: str) -> str:
    return (
        "Save it as an edge list: with data = json.load(open(PATH)), call "
        f"networkx.write_weighted_edgelist(networkx.{reader}, 'graph.edges')"
    )


_EDGE_OBJECT = rb'\s*:\s*\[\s*\{[^{}]*"source"\s*:'
_SIGNATURES = {
    rb'\A\{\s*"columns"\s*:\s*\[[^\]]*\]\s*,\s*"(index|data)"\s*:\s*\[': _frame("split"),
    rb'\A\{\s*"schema"\s*:\s*\{\s*"fields".*?"pandas_version"': _frame("table"),
    rb'\A\{\s*"0"\s*:\s*\{': _frame("index"),
    rb'\A\{\s*"[^"]*"\s*:\s*\{\s*"0"\s*:\s*[^\s\[{]': _frame("columns"),
    rb'"links"' + _EDGE_OBJECT: "a graph in node-link JSON. " + _graph("node_link_graph(data, edges='links')"),
    rb'"edges"' + _EDGE_OBJECT: "a graph in node-link JSON. " + _graph("node_link_graph(data, edges='edges')"),
    rb'"adjacency"\s*:\s*\[\s*\[': "a graph in NetworkX's adjacency JSON. " + _graph("adjacency_graph(data)"),
    rb'"elements"\s*:\s*\{\s*"(nodes|edges)"': "a graph in Cytoscape's JSON. " + _graph("cytoscape_graph(data)"),
    # The links of a large graph lie beyond the start that is looked at.
    rb'\A\{\s*"directed"\s*:\s*\w+\s*,\s*"multigraph"': "a graph in NetworkX's JSON. "
    + _graph("node_link_graph(data)"),
}
_KEY_OF_A_READ_FORMAT = re.compile(rb'"(op|vertices|incidences|network-type|hyper[-_]?edges)"\s*:', re.IGNORECASE)


def refuse_other_json(start: JsonStart) -> None:
    if start.opening != b"{" or start.suffix == "hif" or _KEY_OF_A_READ_FORMAT.search(start.text):
        return
    found = next((what for pattern, what in _SIGNATURES.items() if re.search(pattern, start.text, re.DOTALL)), None)
    if found and start.is_one_document:
        raise InputError(f"{start.name}: this is {found}")
