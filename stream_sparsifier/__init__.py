"""Keeps a spectral sparsifier of a changing hypergraph."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stream_sparsifier.decoding.batch import Batch, Refusal
    from stream_sparsifier.decoding.decoder import Decoder
    from stream_sparsifier.deltas import Commit, Delta
    from stream_sparsifier.errors import EventError, InputError, StateError
    from stream_sparsifier.hypergraph import Edge, Hypergraph
    from stream_sparsifier.interop.one_call import sparsify
    from stream_sparsifier.interop.result import Sparsified
    from stream_sparsifier.mirror import GapError, Mirror
    from stream_sparsifier.settings import Window
    from stream_sparsifier.sparsifier import Sparsifier
    from stream_sparsifier.stats import Stats

__all__ = [
    "Batch",
    "Commit",
    "Decoder",
    "Delta",
    "Edge",
    "EventError",
    "GapError",
    "Hypergraph",
    "InputError",
    "Mirror",
    "Refusal",
    "Sparsified",
    "Sparsifier",
    "StateError",
    "Stats",
    "Window",
    "sparsify",
]

# A name's module is imported on first use, so that `--help` and a `Mirror` never load Numba.
_NAMES_BY_MODULE = {
    "decoding.batch": ("Batch", "Refusal"),
    "decoding.decoder": ("Decoder",),
    "deltas": ("Commit", "Delta"),
    "errors": ("EventError", "InputError", "StateError"),
    "hypergraph": ("Edge", "Hypergraph"),
    "interop.one_call": ("sparsify",),
    "interop.result": ("Sparsified",),
    "mirror": ("GapError", "Mirror"),
    "settings": ("Window",),
    "sparsifier": ("Sparsifier",),
    "stats": ("Stats",),
}


def __getattr__(name: str) -> object:
    if name == "__version__":
        return _installed_version()
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            try:
                globals()[name] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
            except AttributeError as error:
                # Python would take it to mean that this package lacks the name, and drop the real cause.
                raise ImportError(f"{__name__}.{module} failed to import: {error}") from error
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "__version__"})


def _installed_version() -> str:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version("stream-sparsifier")
    except PackageNotFoundError:
        return "0+unknown"
