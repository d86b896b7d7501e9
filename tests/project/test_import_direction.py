"""Imports point one way, as docs/architecture.md describes. Imports inside functions count too."""

import ast
from collections.abc import Iterator

import pytest

from tests.support.programs import ROOT

# Each package may import itself and those on earlier lines. Packages on one line know nothing of each other.
# A module belongs to the longest name that it begins with.
LIBRARY_LAYERS = [
    "_kernels errors",
    "events settings interop.scalars",
    "interop.vectors engines",
    "hypergraph decoding engines.resistance engines.spanner",
    "deltas live audit",
    "mirror publishing state",
]
CONNECTOR_LAYERS = [
    "errors lazy_names moved",
    "records observability kafka.config",
    "files kafka.client",
    "kafka tradeoff",
    "cli",
]
LAYERS = [
    *([f"stream_sparsifier.{name}" for name in layer.split()] for layer in LIBRARY_LAYERS),
    ["stream_sparsifier"],
    *([f"connectors.{name}" for name in layer.split()] for layer in CONNECTOR_LAYERS),
    ["connectors"],
    ["deploy", "examples"],
    ["benchmarks", "tests"],
]
HEIGHT = {package: height for height, layer in enumerate(LAYERS) for package in layer}


def is_within(module, package):
    return module == package or module.startswith(f"{package}.")


def package_of(module):
    return max((package for package in HEIGHT if is_within(module, package)), key=len, default=None)


def imported_names(path) -> Iterator[str]:
    """`from a import b` gives `a.b`, since b may be a module."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import, which the kernel cache's key would miss"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.fixture(scope="module")
def imports():
    """Pairs of a module and a name that it imports."""
    paths = [path for folder in HEIGHT if "." not in folder for path in (ROOT / folder).rglob("*.py")]
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in paths}
    return [(module, name) for module, path in modules.items() for name in imported_names(path)]


def points_the_wrong_way(module, name):
    source = package_of(module)
    target = package_of(name)
    return target not in (None, source) and HEIGHT[target] >= HEIGHT[source]


def test_imports_point_down_the_layers(imports):
    assert [(module, name) for module, name in imports if points_the_wrong_way(module, name)] == []


@pytest.mark.parametrize(
    ("dependency", "home"),
    [
        ("click", "connectors.cli"),
        ("kafka", "connectors.kafka.client"),
        ("prometheus_client", "connectors.observability"),
    ],
)
def test_one_package_of_the_product_knows_each_dependency(imports, dependency, home):
    users = {module for module, name in imports if is_within(name, dependency)}
    in_product = {module for module in users if module.startswith(("stream_sparsifier.", "connectors."))}
    assert in_product
    assert [module for module in in_product if not is_within(module, home)] == []


def test_the_audit_shares_no_code_with_the_engines(imports):
    used = {name for module, name in imports if is_within(module, "stream_sparsifier.audit")}
    assert [name for name in used if is_within(name, "stream_sparsifier.engines")] == []
