"""Public names that are imported on first use, so that `--help` loads neither Numba nor the Kafka client."""

import importlib
from collections.abc import Callable, Mapping


def lazy_getattr(package: str, module_of_name: Mapping[str, str]) -> Callable[[str], object]:
    """A package's `__getattr__`. The modules are named relative to the package.

    >>> lazy_getattr("json", {"JSONDecoder": "decoder"})("JSONDecoder")
    <class 'json.decoder.JSONDecoder'>
    """

    def find(name: str) -> object:
        if name not in module_of_name:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{package}.{module_of_name[name]}"), name)

    return find
