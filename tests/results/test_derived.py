"""fix, average, output and hessian, for every model and every kind of variable."""

import pickle
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.stats import qmc

import multilattice as ml
from multilattice._axes.variables import as_variables
from multilattice._results.approximation import _joined
from multilattice._results.mixed import Piece, assembled
from multilattice._results.products import product_expansion

SMOOTH = {"turn": ml.Periodic(0, 6), "one": 2.0, "span": (1, 3), "load": stats.norm(1, 0.3)}
SMOOTH["size"] = stats.lognorm(0.3)
DISCRETE = SMOOTH | {"bolts": stats.randint(2, 6), "metal": ml.Categorical(["a", "b"], [0.2, 0.8])}


def f(x):
    turn, _, span, load, size, *more = x.T
    wave, extra = np.cos(turn * np.pi / 3 + 1), (more[1] + 1) / more[0] if more else 1
    return np.column_stack([np.exp(load / 2) * (2 + wave) * extra + size / span, span * load])


@cache
def result(case):
    if case == "given":
        rng, cross = np.random.default_rng(0), ml.hyperbolic_cross(5, 4)
        coefficients = rng.normal(size=(len(cross), 2, 2)) @ [1, 1j]
        return ml.Approximation(
            cross, coefficients, variables=dict.fromkeys(SMOOTH, ml.Periodic(1, 3))
        )
    model, kind = case.split()
    if model == "mixed":
        kernel, products = (result(f"{own} {kind}") for own in ("kernel", "products"))
        places = np.arange(2).reshape(2, 1)
        pairs = zip((products, kernel), places, strict=True)
        pieces = [Piece(own._expansion.output(place), place) for own, place in pairs]
        return _joined(assembled(pieces, kernel.error_estimate), kernel._record)
    variables = DISCRETE if kind == "discrete" else SMOOTH
    samples = 400 if model == "sparse" else 90
    p = ml.learn(f, variables, rtol=0, max_samples=samples, model=model, rng=0)
    return p.with_output_names(["stress", "moment"])


@pytest.fixture(
    params=[
        *("given", "sparse smooth", "products smooth", "kernel smooth"),
        *("products discrete", "kernel discrete", "mixed discrete"),
    ]
)
def p(request):
    return result(request.param)


def drawn(p, count, seed=0):
    return p.variables.draw(qmc.Sobol(len(p.variables.free), seed=seed).random(count))


def rounding(p):
    return 1e-8 if p.model in ("kernel", "mixed") else 1e-11


@pytest.mark.parametrize("names", [("turn", "one"), ("load",), ("size", "span", "turn")])
def test_fix_gives_the_same_values_even_in_the_tails(p, names):
    x = drawn(p, 8)
    x[:4, 3:5] = [[2.9, 9], [-0.7, 0.1], [2.4, 1], [1, 6]]
    places = [p.variables.names.index(name) for name in names]
    for row in x:
        q = p.fix(dict(zip(names, row[places], strict=True)))
        assert q.variables.names == tuple(n for n in p.variables if n not in names)
        assert_allclose(q(np.delete(row, places)), p(row), rtol=rounding(p), atol=rounding(p))
    slopes = np.delete(p.gradient(row), places, axis=0)
    assert_allclose(q.gradient(np.delete(row, places)), slopes, atol=100 * rounding(p))


@pytest.mark.parametrize("places", [[3], [0, 2], [0, 1, 3, 4]])
def test_average_is_the_mean_of_a_large_sample(p, places):
    sample, q = drawn(p, 2**13, 1), p.average(*places)
    for row in drawn(p, 2):
        x = np.tile(row, (len(sample), 1))
        x[:, places] = sample[:, places]
        found = q(np.delete(row, places)).ravel()
        assert_allclose(found, p(x).mean(axis=0), atol=5e-3 * p(sample).std())


@pytest.mark.parametrize("model", ["products", "kernel"])
def test_categories_are_fixed_by_label_and_averaged_exactly(model):
    p = result(f"{model} discrete")
    x = drawn(p, 4)[:, :-1]
    both = 0.2 * p.fix({"metal": "a"})(x) + 0.8 * p.fix({"metal": "b"})(x)
    assert_allclose(p.average("metal")(x), both, rtol=1e-8)


def test_a_smooth_kernel_is_averaged_by_a_small_rule():
    def g(x):
        return np.exp(x[:, 0] * x[:, 1]) + np.abs(x[:, 2] - 0.5) ** 3

    p = ml.learn(g, [(0, 1)] * 3, rtol=0, max_samples=40, model="kernel", rng=0)
    q, sample = p.average(0, 1), drawn(p, 2**13)
    assert q._expansion.cost < 200 * p._expansion.cost
    sample[:, 2] = 0.3
    assert q(0.3) == pytest.approx(p(sample).mean(), abs=1e-4 * p.variance**0.5)


def test_parts_of_parts_have_statistics_and_are_stored(p, tmp_path):
    others = [name for name in p.variables if name not in ("span", "load", "size")]
    section = p.fix({"size": 1.25})
    section = section.fix({name: drawn(p, 1)[0][p.variables.names.index(name)] for name in others})
    q = section.average("load")
    assert_allclose(q.mean, section.mean, rtol=1e-3)
    first_order = section.sobol_indices().first_order[0]
    assert_allclose(q.variance, first_order * section.variance, rtol=2e-2)
    ml.save(tmp_path / "q.npz", q)
    for copy in (ml.load(tmp_path / "q.npz"), pickle.loads(pickle.dumps(q))):
        assert copy.variables.names == ("span",)
        assert_allclose(copy([1.5, 2.5]), q([1.5, 2.5]), rtol=1e-14)
    if p.error_estimate is not None:
        assert (q.error_bar(2) >= 1.9 * p.error_estimate).all()


def test_output_keeps_the_values_and_the_record(p):
    x = drawn(p, 4)
    x[0, 3:5] = 2.9, 9
    for which in (1, -2, slice(None, None, -1), [1]):
        q = p.output(which)
        assert_allclose(q(x), p(x)[:, which], rtol=rounding(p))
        if p.error_estimate is not None:
            assert_allclose(q.error_estimate, p.error_estimate[which])
            assert_allclose(pickle.loads(pickle.dumps(q)).error_bar(x), p.error_bar(x)[:, which])
    if p.output_names:
        assert p.output("moment").output_names == ("moment",)


def test_a_tuple_indexes_the_axes_of_the_outputs():
    means = np.arange(6.0).reshape(2, 3)
    p = ml.Approximation([[0]], [means])
    for which in [(1, 2), (slice(None), 1), (0,), (..., slice(2))]:
        assert np.array_equal(p.output(which).mean, means[which])
    with pytest.raises(ValueError, match="which is no index"):
        p.output((2, 0))


def test_the_hessian_is_that_of_the_values(p):
    x, step = drawn(p, 2), 1e-2 if p.model in ("kernel", "mixed") else 1e-4
    hessian, moves = p.hessian(x), step * np.eye(p.dim)
    for i, j in [(0, 0), (0, 3), (2, 4), (3, 3), (4, 4)]:
        corners = [a * b * p(x + a * moves[i] + b * moves[j]) for a in (1, -1) for b in (1, -1)]
        expected = sum(corners) / (4 * step**2)
        assert_allclose(
            hessian[:, i, j], expected, atol=max(step / 10, 1e-4) * np.abs(hessian).max()
        )
    assert np.array_equal(hessian, hessian.swapaxes(1, 2))


def test_the_hessian_has_ten_digits_at_high_degrees_and_at_the_ends():
    p = ml.Approximation([[500, 30]], [1], variables=[ml.Periodic(), (1e6 - 1, 1e6 + 1)])
    degree = np.polynomial.Chebyshev.basis(30)
    for u, s in [(0.3, 1), (0.0, -0.25)]:
        rate, wave = 1000j * np.pi, np.exp(1000j * np.pi * u)
        exact = [[rate ** (2 - i - j) * degree.deriv(i + j)(s) for j in (0, 1)] for i in (0, 1)]
        assert_allclose(p.hessian([u, 1e6 + s]), wave * np.array(exact), rtol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.fix({"lode": 1}), "no variable is named 'lode'"),
        (lambda p: p.fix({"span": 4}), "'span'.*4.0, outside"),
        (lambda p: p.fix({"span": [1, 2]}), "one value"),
        (lambda p: p.fix({"span": np.nan}), "finite"),
        (lambda p: p.fix({"metal": "gold"}), "none of the labels"),
        (lambda p: p.fix([1]), "must be a dict"),
        (lambda p: p.average(*p.variables), "no variable would be left"),
        (lambda p: p.output("strain"), "no output is named"),
        (lambda p: p.output(2), "2 outputs"),
        (lambda p: p.output(slice(0)), "no output"),
        (lambda p: p.output(0.5), "must be a name"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(result("products discrete"))


def test_degrees_that_are_constant_on_the_labels_cancel_nothing():
    variables = as_variables([ml.Categorical(["a", "b", "c"])])
    series = np.array([2e6, 1e-3, 0, 0, 0, 0, 1e6])  # T_6 is -1 at all three.
    fit = product_expansion(variables, [series[:, np.newaxis]], True)
    assert fit.variance == pytest.approx(fit.evaluate(np.arange(3.0)[:, None]).var(), rel=1e-5)
