"""Libraries that only some formats need."""

import importlib
from types import ModuleType

from stream_sparsifier.errors import InputError


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """The module, or an error that says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.replace("_", "-")
        raise InputError(
            f"{purpose} needs {package}: run `pip install {package}`, or `pip install '.[{extra}]'` in a clone"
        ) from None
