"""NetworkX graphs, and the hypergraphs of XGI, HyperNetX and this package. Attributes are carried over."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from stream_sparsifier._kernels.arrays import Array, starts_of
from stream_sparsifier.errors import InputError
from stream_sparsifier.hypergraph import Hypergraph
from stream_sparsifier.interop.incidence import Choices, Incidence, numbered, sorted_labels, weight_array


def read_networkx(graph: Any, choices: Choices) -> Incidence:
    """An edge's id is (u, v), or (u, v, key) in a multigraph. Vertices are in the graph's order."""
    if graph.is_directed():
        raise InputError("the graph is directed, and cuts here have no direction: pass graph.to_undirected()")
    edges = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
    name, weights = _attribute_weights([edge[-1] for edge in edges], choices)

    def rebuild(kept: Array, new_weights: Array) -> Any:
        sparse = graph.__class__()
        sparse.graph.update(graph.graph)
        sparse.add_nodes_from(graph.nodes(data=True))
        for number, weight in _pairs(kept, new_weights):
            *edge, attributes = edges[number]
            sparse.add_edges_from([(*edge, {**attributes, name: weight})])
        return sparse

    labels, starts, pins = numbered([edge[:2] for edge in edges], list(graph))
    return Incidence(labels, starts, pins, weights, [edge[:-1] for edge in edges], rebuild, "a NetworkX graph")


def read_xgi(hypergraph: Any, choices: Choices) -> Incidence:
    """A simplicial complex comes back as a hypergraph, since its faces are sampled one by one."""
    import xgi

    if isinstance(hypergraph, xgi.DiHypergraph):
        raise InputError("the hypergraph is directed, and cuts here have no direction: pass xgi.Hypergraph(data)")
    ids = list(hypergraph.edges)
    members = hypergraph.edges.members()
    attributes = [hypergraph.edges[edge] for edge in ids]
    name, weights = _attribute_weights(attributes, choices)

    def rebuild(kept: Array, new_weights: Array) -> Any:
        sparse = xgi.Hypergraph()
        sparse._net_attr.update(hypergraph._net_attr)  # XGI has no public way to list these.
        for node, node_attributes in hypergraph.nodes.items():
            sparse.add_node(node)
            sparse.nodes[node].update(node_attributes)
        for number, weight in _pairs(kept, new_weights):
            sparse.add_edges_from({ids[number]: members[number]})
            sparse.edges[ids[number]].update({**attributes[number], name: weight})
        return sparse

    labels, starts, pins = numbered(members, list(hypergraph.nodes))
    labels, pins = sorted_labels(labels, pins)
    return Incidence(labels, starts, pins, weights, ids, rebuild, "an XGI hypergraph")


def read_hypernetx(hypergraph: Any, choices: Choices) -> Incidence:
    """The weights are those of the edges. The weights of cells are carried over, and play no part."""
    import hypernetx

    members = hypergraph.incidence_dict
    ids = list(members)
    properties = hypergraph.edges.to_dataframe.loc[ids]
    others = properties["misc_properties"].tolist()
    attributes = [other | own for other, own in zip(others, properties.to_dict("records"), strict=True)]
    name, weights = _attribute_weights(attributes, choices)

    def rebuild(kept: Array, new_weights: Array) -> Any:
        if not len(kept):
            return hypernetx.Hypergraph(name=hypergraph.name)
        kept_properties = properties.iloc[kept].assign(**{name: new_weights})
        cells = hypergraph.incidences.to_dataframe
        cells = cells[cells.index.get_level_values(0).isin(kept_properties.index)]
        return hypernetx.Hypergraph(
            cells.reset_index(),
            misc_cell_properties_col="misc_properties",
            edge_properties=kept_properties.reset_index(names="uid"),
            node_properties=hypergraph.nodes.to_dataframe.reset_index(names="uid"),
            misc_properties_col="misc_properties",
            name=hypergraph.name,
        )

    labels, starts, pins = numbered(list(members.values()))
    labels, pins = sorted_labels(labels, pins)
    return Incidence(labels, starts, pins, weights, ids, rebuild, "a HyperNetX hypergraph")


def read_hypergraph(hypergraph: Hypergraph, choices: Choices) -> Incidence:
    """Ids are positions."""
    choices.allow_only("a Hypergraph")
    hypergraph.validate()
    labels = list(hypergraph.labels)
    starts = hypergraph.starts.astype(np.int64)

    def rebuild(kept: Array, new_weights: Array) -> Hypergraph:
        sizes = np.diff(starts)
        is_kept = np.zeros(len(hypergraph), bool)
        is_kept[kept] = True
        return Hypergraph(labels, starts_of(sizes[kept]), hypergraph.pins[np.repeat(is_kept, sizes)], new_weights)

    weights = hypergraph.weights.astype(np.float64)
    return Incidence(labels, starts, hypergraph.pins, weights, range(len(hypergraph)), rebuild, "a Hypergraph")


def _attribute_weights(attributes: list[Mapping[Any, Any]], choices: Choices) -> tuple[str, Array]:
    """The attribute that the new weights go into, and the present weights. An edge without one weighs 1."""
    choices.allow_only("a graph", "weight")
    if choices.weight is False:
        is_taken = any("weight" in edge and edge["weight"] != 1 for edge in attributes)
        return "sparsifier_weight" if is_taken else "weight", np.ones(len(attributes))
    name = "weight" if choices.weight is None else choices.weight
    if not isinstance(name, str):
        raise InputError(f"for a graph, `weight` names an attribute of the edges: got a {type(name).__name__}")
    if name != "weight" and attributes and not any(name in edge for edge in attributes):
        raise InputError(f"no edge has the attribute {name!r}")
    return name, weight_array([edge.get(name, 1.0) for edge in attributes], len(attributes))


def _pairs(kept: Array, weights: Array) -> Iterable[tuple[int, float]]:
    return zip(kept.tolist(), weights.tolist(), strict=True)
