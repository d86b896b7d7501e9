"""Hypergraph files. Every reader turns its format into JSON Lines events, so that one decoder validates them all."""

from typing import TYPE_CHECKING

from connectors.lazy_names import lazy_getattr

if TYPE_CHECKING:
    from connectors.files.delta_file import follow_file, read_mirror
    from connectors.files.description import Description
    from connectors.files.formats.hmetis import integer_weights
    from connectors.files.options import ReadOptions
    from connectors.files.reading import describe_file, open_batches
    from connectors.files.refusals import Refusals
    from connectors.files.replaying import replay_batches
    from connectors.files.writing import open_writer

__all__ = [
    "Description",
    "ReadOptions",
    "Refusals",
    "describe_file",
    "follow_file",
    "integer_weights",
    "open_batches",
    "open_writer",
    "read_mirror",
    "replay_batches",
]

_MODULE_OF_NAME = {
    "Description": "description",
    "ReadOptions": "options",
    "Refusals": "refusals",
    "describe_file": "reading",
    "follow_file": "delta_file",
    "integer_weights": "formats.hmetis",
    "open_batches": "reading",
    "open_writer": "writing",
    "read_mirror": "delta_file",
    "replay_batches": "replaying",
}

__getattr__ = lazy_getattr(__name__, _MODULE_OF_NAME)
