"""Every public name explains itself, with an example that runs, and the examples use no other name."""

import ast
import doctest
import importlib
import inspect
import re

import pytest

from stream_sparsifier import Sparsifier
from tests.support.programs import ROOT

PACKAGES = ("stream_sparsifier", "stream_sparsifier.audit", "connectors.kafka", "connectors.files")
PUBLIC_NAMES = [f"{package}.{name}" for package in PACKAGES for name in importlib.import_module(package).__all__]
# Users get these from the library and never construct them, so their arguments are private.
RESULTS = {"Batch", "Commit", "Description", "Sparsified"}


@pytest.fixture
def delta_topic(pipeline):
    sparsifier = Sparsifier()
    sparsifier.insert("order-17", ["tea", "milk"])
    pipeline.create(pipeline.output)
    pipeline.send(list(sparsifier.commit().messages()), topic=pipeline.output)
    return pipeline.output


def resolve(public_name):
    package, _, name = public_name.rpartition(".")
    return getattr(importlib.import_module(package), name)


@pytest.mark.parametrize("public_name", PUBLIC_NAMES)
def test_its_example_runs(public_name, tmp_path, monkeypatch, request):
    public = resolve(public_name)
    namespace = dict(vars(inspect.getmodule(public)))
    for fixture in "bootstrap_servers", "delta_topic":
        if re.search(rf">>> .*[( ]{fixture}[,)]", public.__doc__ or ""):
            namespace[fixture] = request.getfixturevalue(fixture)
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(public.__doc__ or "", namespace, public_name, None, None)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert tried
    assert not failed


@pytest.mark.parametrize("public_name", PUBLIC_NAMES)
def test_its_docstring_names_every_parameter(public_name):
    public = resolve(public_name)
    takes_a_message = inspect.isclass(public) and issubclass(public, Exception) and "__init__" not in vars(public)
    parameters = ["message"] if takes_a_message else inspect.signature(public).parameters
    described = set(re.findall(r"\w+", public.__doc__.partition(">>>")[0]))
    missing = [name for name in parameters if name not in described and not name.startswith("_")]
    assert not missing or public.__name__ in RESULTS


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_an_example_program_imports_only_public_names(path):
    imported = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {prefix + alias.name for alias in node.names}
    ours = {name for name in imported if name.startswith(("stream_sparsifier", "connectors"))}
    assert ours <= set(PUBLIC_NAMES)
