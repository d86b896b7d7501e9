"""Compiles or loads the kernels that a mapping needs, so that no later call stalls on one."""

from connectors.records.decoder import RecordDecoder
from connectors.records.formats.avro_to_json import warm_up_avro
from connectors.records.mapping.options import Mapping
from connectors.records.mapping.paths import parse_paths
from connectors.records.rows.sparsifier import warm_up_rows


def warm_up_mapping(mapping: Mapping, has_registry: bool) -> None:
    if has_registry or not mapping.is_native:
        RecordDecoder(Mapping(vertices_field=parse_paths("items"))).lines(b'{"items": [1, 2]}')
    if has_registry:
        warm_up_avro()
    if mapping.has_rows:
        warm_up_rows()


def warm_up_all_mappings() -> None:
    warm_up_mapping(Mapping(edge_field=parse_paths("basket"), vertex_field=parse_paths("item")), has_registry=True)
