import subprocess
import sys

import pytest

SCRIPT = """
import sys
from numba.core.dispatcher import Dispatcher
from stream_sparsifier import Sparsifier
from stream_sparsifier.warmup import warm_up
from tests.support.hostile import hostile
from tests.support.running import run

def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("stream_sparsifier")]
    kernels = (found for module in modules for found in vars(module).values() if isinstance(found, Dispatcher))
    return {(kernel.__module__, kernel.__name__, len(kernel.signatures)) for kernel in kernels if kernel.signatures}

warm_up(sys.argv[1])
before = loaded()
for name, window in ("magnitudes", None), ("corridor", 9000), ("tides", None):
    sparsifier = Sparsifier(0.6, engine=sys.argv[1], window=window, journal=True)
    journals = [commit.journal for commit in run(sparsifier, hostile(name, 0.05), 300)]
    Sparsifier.load(None, journals).commit()
    Sparsifier.load(sparsifier.save()).input_hypergraph()
assert len(before) > 10 and loaded() == before, loaded() - before
"""


@pytest.mark.parametrize("engine", ["resistance", "spanner"])
def test_no_kernel_is_first_needed_after_the_warm_up(engine, pytestconfig):
    subprocess.run([sys.executable, "-c", SCRIPT, engine], check=True, cwd=pytestconfig.rootpath)
