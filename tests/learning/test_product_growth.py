"""Products in many variables: they are found, and their memory grows in proportion."""

import subprocess
import sys

import numpy as np
import pytest
from numpy import cos, exp, pi, sin

import multilattice as ml

ANGLE, SIGNED = ml.Periodic(), (-1, 1)


def shifts(x):
    return np.linspace(-0.5, 0.5, x.shape[1])


FACTORS = {
    "variables": (lambda x: x, [SIGNED] * 9),
    "more variables": (lambda x: x, [SIGNED] * 14),
    "zeros off centre": (lambda x: x + shifts(x), [SIGNED] * 12),
    "sines on intervals": (lambda x: sin(3 * x + shifts(x)), [SIGNED] * 10),
    "sines of angles": (lambda x: sin(2 * pi * x), [ANGLE] * 14),
    "six zeros each": (lambda x: cos(6 * pi * x + shifts(x)), [ANGLE] * 10),
    "some dips are no zeros": (
        lambda x: np.where(np.arange(12) % 3, x, x * x + 0.02),
        [SIGNED] * 12,
    ),
    "both kinds": (
        lambda x: sin(2 * pi * x + 1) * np.r_[-1, [1] * 10],
        [ANGLE] * 7 + [(0, 0.6)] * 4,
    ),
}


def relative_error(p, f):
    x = p.variables.draw(np.random.default_rng(1).random((5000, len(p.variables.free))))
    return np.linalg.norm(p(x) - f(x)) / np.linalg.norm(f(x))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", FACTORS)
def test_a_product_of_factors_that_change_sign_is_found(name, seed):
    factors, variables = FACTORS[name]

    def f(x):
        return factors(x).prod(axis=1)

    p = ml.learn(f, variables, rtol=0, max_samples=3000, rng=seed)
    assert relative_error(p, f) < 1e-10


def test_noise_that_hides_the_signs_of_small_values_does_not_hide_the_product():
    rng = np.random.default_rng(2)

    def noisy(x):
        return x.prod(axis=1) + 1e-4 * rng.standard_normal(len(x))

    p = ml.learn(noisy, [SIGNED] * 10, rtol=0, max_samples=3000, rng=0)
    assert relative_error(p, lambda x: x.prod(axis=1)) < 0.01


def test_a_complex_wave_is_found_by_fresh_starts():
    def f(x):
        return exp((2j * pi * x + 0.3 * cos(2 * pi * x)).sum(axis=1))

    p = ml.learn(f, [ANGLE] * 5, rtol=0, max_samples=3000, rng=0, model="products")
    assert relative_error(p, f) < 1e-10


GROWTH_OF_PEAK_MEMORY = """
import sys, numpy as np, multilattice as ml
def peak():
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 2**10
before = peak()
ml.learn(lambda x: np.exp(x.mean(axis=1)), [(0, 1)] * 2000, rtol=0, max_samples=100, rng=0,
         workers=1, model=sys.argv[1])
print(peak() - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="getrusage would give the parent's peak")
@pytest.mark.parametrize("model", ["auto", "products"])
def test_few_runs_of_many_variables_take_little_memory(model):
    """The runs are 1.5 MiB. It takes 80, and 61 more with an array of variables by nodes."""
    command = [sys.executable, "-W", "ignore", "-c", GROWTH_OF_PEAK_MEMORY, model]
    assert float(subprocess.check_output(command)) < 110
