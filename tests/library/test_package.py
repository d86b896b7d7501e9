import doctest
import importlib.metadata
import subprocess
import sys

import numpy as np
import pytest

import stream_sparsifier
from stream_sparsifier import Hypergraph


def modules_after(code):
    program = f"import sys\ntry:\n    {code}\nfinally:\n    print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    return {name.partition(".")[0] for name in done.stderr.split()}


def test_the_library_imports_no_connector():
    modules = modules_after("from stream_sparsifier import *; Sparsifier().commit()")
    assert "numba" in modules
    assert not modules & {"connectors", "kafka", "prometheus_client", "click"}


def test_help_does_not_import_numba_or_the_kafka_client():
    assert not {"numba", "kafka"} & modules_after("from connectors.cli.main import cli; cli(['--help'])")


def test_every_public_name_resolves():
    assert [
        getattr(stream_sparsifier, name).__name__ for name in stream_sparsifier.__all__
    ] == stream_sparsifier.__all__


@pytest.mark.parametrize("module", ["stream_sparsifier.settings", "connectors.lazy_names"])
def test_the_examples_of_private_helpers_run(module):
    failed, tried = doctest.testmod(importlib.import_module(module))
    assert tried
    assert not failed


def test_energy_cut_and_matrices_agree_with_their_definitions():
    hypergraph = Hypergraph.from_edges([([1, 2, "a"], 2.0), (["a", 2, 1], 1.0), ([2, 3], 5.0), ([9], 1.0)])
    assert hypergraph.labels == [1, 2, 3, "a"]
    assert hypergraph.energy({1: 1, "a": -1, 3: 2}) == hypergraph.energy([1, 0, 2, -1]) == 3 * 4 + 5 * 4
    side = np.array([1.0, 0, 1, 0])
    assert hypergraph.cut([1, 3, "unknown"]) == side @ hypergraph.laplacian() @ side == 8
    assert hypergraph.incidence_matrix().toarray().tolist() == [[1, 0], [1, 1], [0, 1], [1, 0]]


def test_the_version_is_that_of_the_distribution():
    assert stream_sparsifier.__version__ == importlib.metadata.version("stream-sparsifier")
    assert {"__version__", *stream_sparsifier.__all__} <= set(dir(stream_sparsifier))


def test_a_failed_import_shows_its_cause():
    program = "import numpy; del numpy.zeros; from stream_sparsifier import Sparsifier"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "module 'numpy' has no attribute" in done.stderr.splitlines()[-1]
