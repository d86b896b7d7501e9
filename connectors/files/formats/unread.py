"""Formats that are not read. Naming them keeps their files from passing as one hyperedge a line."""

import re

from connectors.files.text.source import Source
from stream_sparsifier.errors import InputError

_SAVE_AS_EDGES = "save it as an edge list, as NetworkX's write_weighted_edgelist does"
_SIGNATURES = {
    r"<(\?xml|!doctype|graphml|gexf|html)\b": f"XML, such as GraphML or GEXF: {_SAVE_AS_EDGES}",
    r'(creator\s+".*\n)?(version\s.*\n)?graph\s*\[': f"GML: {_SAVE_AS_EDGES}",
    r"(strict\s+)?(di)?graph\b[^\n{]*\s*\{": f"a Graphviz file: {_SAVE_AS_EDGES}",
    r"\*(vertices\s+\d|network\b)": f"a Pajek file: {_SAVE_AS_EDGES}",
    r"(nodedef>|dl\s+n\s*=)": f"GDF or UCINET's DL: {_SAVE_AS_EDGES}",
    r"@relation\s.*\n@attribute\s": "ARFF: save it as CSV",
    r"version https://git-lfs": "a pointer of Git LFS: fetch the file with git lfs pull",
}


def refuse_other_formats(source: Source) -> None:
    sample = source.sample()
    if sample.lines and "\0" in sample.lines[0]:
        raise InputError(f"{source.name}: not text, or in an encoding that --encoding must name")
    start = "\n".join(line[:200] for line in sample.data[:5])
    found = next((what for pattern, what in _SIGNATURES.items() if re.match(pattern, start, re.IGNORECASE)), None)
    if any(comment.startswith("# GMT ") for comment in sample.top_comments[:3]):
        found = f"NetworkX's adjacency list: {_SAVE_AS_EDGES}"
    if found:
        raise InputError(f"{source.name}: this is {found}; or add --format lines if each line is just a hyperedge")
