import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("deploy.harness")
pytest_plugins = ["tests.support.kafka"]

# Seeded, and with no deadline: a kernel's first call compiles it.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
