"""Many outputs: their tolerance, their pooled indices, and the held-out predictions."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import multilattice as ml

BOX = [(0, 1)] * 2


def rough(x):
    return np.sin(1e6 * x[:, :1] * x[:, 1:])


def test_faint_outputs_do_not_block_a_series():
    t = np.linspace(0.1, 1, 12)

    def f(x):
        return np.hstack([1 + 1e-7 * rough(x), np.exp(x[:, :1] * t) * x[:, 1:]])

    p = ml.learn(f, BOX, rtol=1e-3, max_samples=400, model="sparse", rng=0)
    x = np.random.default_rng(1).random((2000, 2))
    deviations = np.maximum(f(x).std(axis=0), 0.1 * np.sort(f(x).std(axis=0))[-9])
    assert p.converged
    assert (np.sqrt(np.mean((p(x) - f(x)) ** 2, axis=0)) < 1e-3 * deviations).all()


@pytest.mark.parametrize(("large", "small"), [(1, 1), (6, 6)])
def test_small_quantities_beside_a_few_large_ones_keep_their_tolerance(large, small):
    def f(x):
        return np.hstack([1e8 * x[:, :1]] * large + [1e-3 * rough(x)] * small)

    with pytest.warns(ml.ConvergenceWarning, match=f"output {large}"):
        assert not ml.learn(f, BOX, rtol=1e-2, max_samples=100, model="sparse", rng=0).converged


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_pooled_indices_are_shares_of_the_summed_variance(scale):
    coefficients = np.random.default_rng(0).normal(size=(3, 4, 5))
    a, both, b = (coefficients**2).sum(axis=(1, 2)) / (coefficients**2).sum()
    errors = np.full((4, 5), 0.01 * scale)
    p = ml.Approximation([[1, 0], [1, 1], [0, 1]], scale * coefficients, error_estimate=errors)
    indices = pickle.loads(pickle.dumps(p.sobol_indices(pooled=True)))
    assert_allclose([indices.first_order, indices.total], [[a, b], [a + both, b + both]])
    assert_allclose(indices.second_order, [[0, both], [both, 0]])
    assert_allclose(indices.of(0), [a, a + both])
    assert indices.to_dict()["first_order"] == pytest.approx({"x0": a, "x1": b})
    assert ((indices.total_error > 1e-4) & (indices.total_error < 0.02)).all()
    assert str(p.sobol_indices()) == f"20 outputs, pooled by their variances\n{indices}"


def test_constants_pool_to_zero():
    indices = ml.Approximation([[0, 0]], np.ones((1, 20))).sobol_indices(pooled=True)
    assert indices.total.tolist() == [0, 0]


def test_bare_indices_of_many_outputs_fit_a_screen():
    text = str(ml.SobolIndices(np.ones((2, 4000)), np.ones((2, 4000))))
    assert len(text.splitlines()) < 50
    assert text.endswith("and 3,992 more")


@pytest.mark.parametrize("model", ["auto", "sparse", "products", "kernel"])
def test_held_out_predictions_have_not_seen_their_runs(model, tmp_path):
    learner = ml.Learner(BOX, model=model, rng=0)
    x = learner.ask(80)
    noise = np.random.default_rng(0).normal(size=len(x))
    values = np.column_stack([np.exp(x.sum(axis=1)) + 0.05 * noise, noise, x[:, 0]])
    values[::7, 2] = np.nan
    learner.tell(values)
    p = learner.approximation
    runs, predictions = p._record.held_out
    for column in range(3):
        own = runs[np.isfinite(runs[:, column]), column]
        assert len(np.unique(own)) == len(own) >= 20
        assert np.isin(own, values[:, column]).all()
    misses = np.sqrt(np.nanmean((runs - predictions) ** 2, axis=0))
    assert 0.03 < misses[0] < 0.3
    assert misses[1] > 0.7
    ml.save(tmp_path / "p.npz", p)
    for copy in (ml.load(tmp_path / "p.npz"), pickle.loads(pickle.dumps(p))):
        assert_array_equal(copy._record.held_out, p._record.held_out)


def test_held_out_predictions_of_many_outputs_stay_small():
    x = np.random.default_rng(0).random((60, 2))
    p = ml.learn_from(x, x[:, :1] * np.arange(10_000), BOX, rng=0)
    assert p._record.held_out.shape == (2, 13, 10_000)
