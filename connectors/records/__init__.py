"""Reads records that are not our events, such as orders, clicks and database changes, as events.

`mapping` says which field is which, `formats` turns bytes into values, `decoder` joins the two, and `rows` gathers
single memberships into hyperedges. The Kafka service and the file commands use the same parts.
"""

from typing import TYPE_CHECKING

from connectors.lazy_names import lazy_getattr

if TYPE_CHECKING:
    from connectors.records.decoder import RecordDecoder
    from connectors.records.formats.registry import Registry, RegistrySettings
    from connectors.records.mapping.options import Mapping
    from connectors.records.mapping.paths import parse_paths
    from connectors.records.rows.sparsifier import RowSparsifier

__all__ = ["Mapping", "RecordDecoder", "Registry", "RegistrySettings", "RowSparsifier", "parse_paths"]

_MODULE_OF_NAME = {
    "Mapping": "mapping.options",
    "RecordDecoder": "decoder",
    "Registry": "formats.registry",
    "RegistrySettings": "formats.registry",
    "RowSparsifier": "rows.sparsifier",
    "parse_paths": "mapping.paths",
}

__getattr__ = lazy_getattr(__name__, _MODULE_OF_NAME)
