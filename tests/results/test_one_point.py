"""The short way for a single point gives what the way for many gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from test_derived import drawn, p, result, rounding  # noqa: F401

import multilattice as ml


def check(fit, points):
    values, slopes, tolerance = fit(points), fit.gradient(points), rounding(fit)
    for x, value, slope in zip(points, values, slopes, strict=True):
        assert fit._expansion.at_point(x, False) is not None
        for given in (x, x.tolist()):
            assert np.shape(fit(given)) == value.shape
            assert_allclose(fit(given), value, rtol=tolerance, atol=tolerance)
            assert_allclose(fit.gradient(given), slope, rtol=100 * tolerance, atol=100 * tolerance)
        assert fit(x[np.newaxis]).shape == (1, *value.shape)


def test_every_model_and_kind_of_variable(p):  # noqa: F811
    x = np.asfortranarray(drawn(p, 8))
    x[:4, 3:5] = [[2.9, 9], [-0.7, 0.1], [2.4, 1], [1, 60]]
    x[4, 0] += 600
    check(p, np.ascontiguousarray(x))
    assert_allclose(p(x[5]), p(x)[5], rtol=rounding(p))
    check(p.fix({"span": 1.5}).output(0), np.ascontiguousarray(np.delete(x, 2, axis=1)))


@pytest.mark.parametrize("model", ["sparse", "products", "kernel"])
@pytest.mark.parametrize("scale", [1, 1j])
def test_a_series_on_heavy_tails(model, scale):
    def f(x):
        return scale * np.exp(-np.arange(12) / 4 * (2 + np.tanh(x[:, :1])) * x[:, 1:])

    fit = ml.learn(f, [stats.t(3), stats.uniform(1, 1)], rtol=0, max_samples=60, model=model, rng=0)
    check(fit, drawn(fit, 4))


def test_one_variable_keeps_its_shapes():
    line = ml.Approximation([[0], [1]], [2, 1], variables=[(0, 4)])
    assert [np.shape(line(x)) for x in (3.0, [3.0], np.array([[3.0]]))] == [(), (1,), (1,)]
    assert line.gradient([3.0]).tolist() == [[0.5]]


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [(2, 3.5, "outside"), (0, np.inf, "finite"), (3, np.nan, "finite"), (5, 2.5, "no value")],
)
def test_a_bad_point_gets_its_message(place, value, message):
    fit = result("kernel discrete")
    x = drawn(fit, 1)[0]
    x[place] = value
    with pytest.raises(ValueError, match=message):
        fit(x)
    with pytest.raises(ValueError, match="workers"):
        fit(drawn(fit, 1)[0], workers=0)


def test_a_coordinate_that_overflows_is_refused_even_if_unused():
    with pytest.raises(ValueError, match="units of the domain"):
        ml.Approximation([[1, 0]], [1], domain=[(0, 1e-3)] * 2)([0.0, 1e308])
