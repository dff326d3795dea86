"""An Approximation that is built from the parts of another."""

import pickle

import numpy as np
import pytest
from expansions_oracle import products, random_factors, random_terms, sparse
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import multilattice as ml

pytestmark = pytest.mark.filterwarnings("error")
MIXED = {"t": ml.Periodic(1, 4), "g": 9.81, "a": (1.0, 3.0), "n": stats.norm(2, 3)}


def draw(p, rng):
    return p.variables.draw(rng.random((50, len(p.variables.free))))


def copied(anything):
    return pickle.loads(pickle.dumps(anything))


@pytest.fixture(params=["sparse", "products"])
def p(request, rng):
    if request.param == "sparse":
        return sparse(MIXED, *random_terms(MIXED, rng))
    return products(MIXED, random_factors(MIXED, rng))


def test_degrees_do_not_pass_for_frequencies(p):
    for source in (p, copied(p), p.truncate(0.01)):
        parts = source.index_set, source.coefficients
        for index_set, coefficients in (parts, copied(parts)):
            with pytest.warns(UserWarning, match="Chebyshev.*variables=") as caught:
                ml.Approximation(index_set, 2 * coefficients, domain=[(0, 1)] * 4)
            assert caught[0].filename == __file__


def test_frequencies_that_are_meant_pass_in_silence(p):
    ml.Approximation(ml.IndexSet(p.index_set), p.coefficients)
    q = ml.approximate(lambda x: x[:, 0], p.index_set, rng=0)
    assert q.index_set == p.index_set
    ml.Approximation(q.index_set, q.coefficients)
    waves = sparse([ml.Periodic(0, 2), (0, 1)], [[1, 0], [-1, 0]], [1, 1])
    same = ml.Approximation(waves.index_set, waves.coefficients, domain=waves.domain)
    assert same([0.3, 0.4]) == pytest.approx(waves([0.3, 0.4]))


@pytest.mark.parametrize("model", ["sparse", "products"])
def test_a_learned_result_is_rebuilt_with_its_variables(model, rng):
    def f(x):
        return np.exp(x[:, 3] / 9 + np.sin(2 * np.pi * x[:, 0] / 3) / 3) * x[:, 2]

    p = ml.learn(f, MIXED, rtol=1e-5, model=model, rng=0)
    q = ml.Approximation(
        p.index_set, p.coefficients, variables=p.variables, error_estimate=p.error_estimate
    )
    x = draw(p, rng)
    assert (q.is_real, q.variables) == (True, p.variables)
    assert_array_equal(q.domain, p.domain)
    assert_allclose(q(x), p(x), rtol=1e-12 if model == "sparse" else 1e-4)
    assert_allclose([q.mean, q.variance**0.5], [p.mean, p.variance**0.5], atol=p.error_estimate)


@pytest.mark.parametrize(("is_real", "outputs"), [(True, ()), (True, (2, 3)), (False, (2,))])
def test_given_variables_are_kept_by_files_and_pickles(is_real, outputs, rng, tmp_path):
    p = sparse(MIXED, *random_terms(MIXED, rng, outputs=outputs, is_real=is_real), is_real)
    q = ml.Approximation(p.index_set, p.coefficients, variables=MIXED)
    ml.save(tmp_path / "q.npz", q)
    x = draw(p, rng)
    x[0, 3] = 18  # Beyond the nodes
    for same in (q, copied(q), ml.load(tmp_path / "q.npz"), q.truncate(1e-300)):
        assert (same.is_real, same.error_estimate) == (is_real, None)
        assert_array_equal(same(x), p(x))
        assert "converged" not in repr(same)


def test_given_terms_have_their_closed_forms():
    q = ml.Approximation([[0, 0], [2, 0], [1, 1]], [1, 3, 1j], variables=[(0, 2), ml.Periodic()])
    assert q([1.5, 0.25]) == pytest.approx(1 + 3 * -0.5 - 0.5)
    assert (q.mean, q.variance) == pytest.approx((0, 9 * 16 / 45 + 1 / 3))


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([[-1, 0]], {}, "'a' has degrees"),
        ([[0, 1]], {}, "'g' has degrees"),
        ([[1]], {}, "1 columns, not 2"),
        ([[1, 0]], {"is_real": True}, "is_real needs"),
        ([[1, 0]], {"domain": [(0, 1)] * 2}, "not both"),
        ([[1, 0]], {"error_estimate": [1, 2]}, "error_estimate must"),
    ],
)
def test_parts_that_do_not_fit_the_variables_are_refused(rows, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ml.Approximation(rows, [1j], variables={"a": (0, 1), "g": 2}, **options)
