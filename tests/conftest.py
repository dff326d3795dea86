import numpy as np
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(2018)


def pytest_addoption(parser):
    parser.addoption(
        "--random-sets", type=int, default=150, help="awkward sets to try compact lattices on"
    )
