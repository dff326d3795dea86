"""Sums of products, and the choice between them and the sparse fit."""

import numpy as np
import pytest
from numpy import cos, exp, pi, sin
from numpy.testing import assert_allclose, assert_array_equal
from suite_functions import CASES, chain, g34

import multilattice as ml
from multilattice._learning.models import MODELS

ANGLE, SIGNED = ml.Periodic(), (-1, 1)


def learn(f, variables, samples, model="auto", **options):
    return ml.learn(
        f, variables, **{"rtol": 0, "rng": 0, **options}, max_samples=samples, model=model
    )


def error(p, f):
    """Return the relative root mean square error of each output, at fresh points."""
    x = p.variables.draw(np.random.default_rng(1).random((1000, len(p.variables.free))))
    size = np.abs(f(x)).max(axis=0)
    return np.linalg.norm((p(x) - f(x)) / size, axis=0) / np.linalg.norm(f(x) / size, axis=0)


def rank(p):
    return next(iter(p.factors)).shape[1]


def gaussians(x):
    centres = np.random.default_rng(2).uniform(-0.6, 0.6, (3, 6))
    return exp(-((x[:, None] - centres) ** 2).sum(axis=2)) @ [1, 0.8, 0.6]


@pytest.mark.parametrize(("dim", "samples", "goal"), [(4, 3030, 1.99e-8), (8, 1000, 4.18e-5)])
def test_the_papers_errors_take_few_samples(dim, samples, goal):
    p = learn(g34, [ANGLE] * dim, samples)
    assert (p.model, rank(p)) == ("products", 1)
    assert error(p, g34) < goal


SUMS = {
    "peaked": (lambda x: exp(4 * cos(2 * pi * (x - 0.3)).sum(axis=1)), [ANGLE] * 7, 500, 1e-9),
    "Gaussians": (gaussians, [SIGNED] * 6, 3000, 1e-6),
    "groups": (CASES["splines_10"].f, [ANGLE] * 10, 3000, 1e-3),
    "signs": (lambda x: sin(2 * x + 0.5).prod(axis=1), [SIGNED] * 5, 800, 1e-10),
    "offset": (lambda x: 3 - g34(x), [ANGLE] * 4, 800, 1e-6),
    "complex": (
        lambda x: exp(2j * pi * x[:, 0] + 1j * x[:, 1:].sum(axis=1)) / (2 + x[:, 1]),
        [ANGLE, SIGNED, 0.5, SIGNED],
        500,
        1e-10,
    ),
    "lone frequency": (
        lambda x: (2 + sin(80 * pi * x[:, 0])) * (x[:, 1] + 0.3),
        [ANGLE, SIGNED],
        600,
        1e-10,
    ),
    "fifty variables": (lambda x: (1 + 0.3 * sin(x + 1)).prod(axis=1), [SIGNED] * 50, 2000, 1e-8),
}


@pytest.mark.parametrize("name", SUMS)
def test_it_finds(name):
    f, variables, samples, goal = SUMS[name]
    assert error(learn(f, variables, samples, "products"), f) < goal


@pytest.mark.slow
def test_a_product_with_a_small_remainder_gains_on_both_models():
    def f(x):
        return g34(x) + 1e-3 * chain(x[:, :3])

    errors = {m: error(learn(f, [ANGLE] * 6, 2000, m), f) for m in ("auto", "sparse", "products")}
    assert 3 * errors["auto"] < min(errors["sparse"], errors["products"])


@pytest.mark.parametrize(
    "f", [chain, lambda x: cos(2 * pi * x[:, 0]) * sin(2 * pi * x[:, 1])], ids=["lost", "tied"]
)
def test_auto_is_the_sparse_fit_unless_products_are_better(f, monkeypatch):
    monkeypatch.delitem(MODELS, "kernel")
    p, sparse = (learn(f, [ANGLE] * 5, 600, model) for model in ("auto", "sparse"))
    assert (p.model, p.factors) == ("sparse", None)
    assert_array_equal(p.coefficients, sparse.coefficients)


@pytest.mark.slow
def test_a_resting_sparse_fit_takes_over_when_products_stall():
    def f(x):
        return g34(x) + 2e-7 * chain(np.c_[3 * x, x[:, 0]])

    early, late, sparse = (
        learn(f, [ANGLE] * 2, n, m) for n, m in ((300, "auto"), (8000, "auto"), (8000, "sparse"))
    )
    assert early.model == "products"
    assert error(late, f) < 1.5 * error(sparse, f)


def test_outputs_of_any_scale_have_their_own_factors():
    def f(x):
        first = 1e200 * g34(x)
        second = 1e-200 * (sin(2 * pi * x[:, 0]) + cos(2 * pi * x[:, 1]) * cos(4 * pi * x[:, 2]))
        return np.stack([first, second], axis=1)

    p = learn(lambda x: np.c_[f(x), np.zeros(len(x))], [ANGLE] * 3, 600, "products")
    x = np.random.default_rng(3).random((200, 3))
    assert_allclose(p(x)[:, :2] / [1e200, 1e-200], f(x) / [1e200, 1e-200], atol=1e-5)
    assert_array_equal(p(x)[:, 2], 0)


def test_failed_runs_are_left_out():
    learner = ml.Learner([ANGLE] * 4, rng=0)
    x = learner.ask(1000)
    learner.tell(np.where(np.random.default_rng(4).random(len(x)) < 0.25, np.nan, g34(x)))
    assert error(learner.approximation, g34) < 1e-6


def test_noise_is_averaged_and_shows_in_the_estimate():
    rng = np.random.default_rng(5)
    p = learn(lambda x: g34(x) + 0.02 * rng.standard_normal(len(x)), [ANGLE] * 6, 2000)
    assert p.model == "products"
    assert error(p, g34) < 0.007
    assert 0.017 < p.error_estimate < 0.03


@pytest.mark.parametrize("samples", [1, 2, 5, 20])
def test_a_tiny_budget_still_gives_a_result(samples):
    p = learn(g34, [ANGLE] * 3, samples, "products")
    assert p.model == "products"
    assert error(p, g34) < 1
    assert np.isfinite(p.error_estimate)


def test_outputs_at_the_rounding_level_converge():
    def f(x):
        return np.c_[exp(0.2 * x[:, 0]), np.full(len(x), 0.1), 1e8 + 1e-3 * x[:, 2]]

    p = learn(f, [(0, 1)] * 3, 1000, "products", rtol=1e-6)
    assert p.converged
    assert (error(p, f) < 1e-7).all()


@pytest.mark.parametrize("model", ["auto", "products"])
def test_neither_workers_nor_a_look_on_the_way_change_a_bit(model):
    fits = []
    for workers in (1, 3):
        learner = ml.Learner([ANGLE] * 4, model=model, rng=0, workers=workers)
        for count in (400, 2000):
            learner.tell(g34(learner.ask(count)))
            if workers == 3:
                assert learner.approximation.model == "products"
        fits.append(learner.approximation)
    for one, other in zip(fits[0].factors, fits[1].factors, strict=True):
        assert_array_equal(one, other)
