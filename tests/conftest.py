import multiprocessing
import signal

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
    parser.addoption(
        "--start-method",
        choices=multiprocessing.get_all_start_methods(),
        help="how multiprocessing starts processes, here and in the programs that tests run",
    )


def pytest_configure(config):
    # A shell's background job ignores Ctrl-C, and the tests of it would then never end.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if method := config.getoption("--start-method"):
        multiprocessing.set_start_method(method, force=True)
