import subprocess
import sys

SCRIPT = """
from stream_sparsifier.engines.spanner import warmup
from stream_sparsifier.engines.spanner.decremental import bundle, floor, forests, sampling
from stream_sparsifier.engines.spanner.graph import spanner, stars
import numpy as np
from tests.support.spanner import Driver, random_edges

kernels = bundle._repair_bundle, floor.build_floor, spanner.build_spanner, stars._connect, stars.move_all
kernels += sampling._hash_in_place, bundle._list_departed, forests._fill, forests._restore, forests.repair_forests
warmup.compile_spanner()
assert all(len(kernel.signatures) == 1 for kernel in kernels)
driver = Driver(random_edges(np.random.default_rng(0), 10, 2000), epsilon=1, seed=2**63 - 1)
driver.commit()
driver.commit(slice(100), 0)
driver.restart()
assert driver.buckets[0].chain and all(len(kernel.signatures) == 1 for kernel in kernels)
"""


def test_nothing_is_left_to_compile(pytestconfig):
    subprocess.run([sys.executable, "-c", SCRIPT], check=True, cwd=pytestconfig.rootpath)
