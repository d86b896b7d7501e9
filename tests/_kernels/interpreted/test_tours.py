"""Kernels run as plain Python under NUMBA_DISABLE_JIT=1. That is also the only way for coverage to see their lines."""

import os
import sys

import pytest

from tests.support.kernel_tours import TOURS
from tests.support.programs import ROOT, output_of


@pytest.mark.parametrize("name", TOURS)
def test_python_gives_what_compiled_code_gives(name, capsys, pytestconfig):
    # pytest-cov merges the data file that this leaves in the root.
    measured = ["-m", "coverage", "run", "--parallel-mode"] if pytestconfig.getoption("--cov", default=None) else []
    command = sys.executable, *measured, "-m", "tests.support.kernel_tours", name
    interpreted = output_of(*command, cwd=ROOT, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, encoding="utf-8")
    TOURS[name]()
    assert interpreted == capsys.readouterr().out
