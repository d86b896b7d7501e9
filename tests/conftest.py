import pytest
from hypothesis import HealthCheck, settings

from stream_sparsifier._kernels.first_run import compile_from_now_on

pytest.register_assert_rewrite("deploy.harness")
pytest_plugins = ["tests.support.kafka"]

# These repeat one stream over many seeds, or test compilation itself. Only `make test` runs them.
SLOW_FILES = (
    "tests/engines/resistance/test_bias.py",
    "tests/engines/resistance/test_restarts.py",
    "tests/benchmarks/test_accuracy.py",
    "tests/_kernels/interpreted/test_tours.py",
    "tests/_kernels/test_cache.py",
    "tests/_kernels/interpreted/test_twins.py",
    "tests/_kernels/test_first_run.py",
    "tests/engines/spanner/test_warmup.py",
    "tests/library/test_warmup.py",
)

# With an empty cache, small inputs would test the kernels' twins and not their machine code.
compile_from_now_on()

# Seeded, and with no deadline: a kernel's first call compiles it.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(SLOW_FILES):
            item.add_marker(pytest.mark.slow)
    # They start first, or one process would still be on them long after the others have finished.
    items.sort(key=lambda item: not item.get_closest_marker("slow"))
