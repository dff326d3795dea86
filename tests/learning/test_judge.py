"""The judge: what it holds back, which fit it picks, and whether its estimate is honest."""

import itertools
import pickle

import numpy as np
import pytest
from learn_estimate import FURTHER, error_and_estimate
from learn_tolerance import ANGLE, SIGNED, UNIT
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from suite_functions import chain, g34

import multilattice as ml
from multilattice._axes.variables import as_variables
from multilattice._learning.judge.baselines import linear_fit
from multilattice._learning.models import MODELS
from multilattice._learning.models.model import Examples, Model
from multilattice._learning.points.point_set import PointSet
from multilattice._results.sparse import sparse_expansion


def spend(f, variables, samples, **options):
    return ml.learn(f, variables, rtol=0, max_samples=samples, **{"rng": 0, **options})


def relative_errors(p, f):
    x = p.variables.draw(np.random.default_rng(1).random((2000, len(p.variables.free))))
    return np.sqrt(np.mean(np.abs(p(x) - f(x)) ** 2, axis=0)) / f(x).std(axis=0)


@pytest.mark.parametrize("samples", [12, 50, 400])
def test_no_model_is_asked_about_a_run_that_it_was_given(samples, monkeypatch):
    asked = []

    class Parrot(Model):
        def __init__(self, problem):
            self.variables, self.known = problem.variables, set()

        def fit(self, runs):
            self.known |= {tuple(x) for part in runs for x in part.at.points}

        def predict(self, at):
            asked.extend(tuple(x) in self.known for x in at.points)
            return np.zeros((len(at), 1))

        def finish(self, runs):
            return sparse_expansion(self.variables, [[0, 0]], [[0]], True)

    monkeypatch.setitem(MODELS, "parrot", Parrot)
    learner = ml.Learner([ANGLE] * 2, rng=0)
    for _ in range(3):
        learner.tell(g34(learner.ask(samples // 3)))
        assert learner.approximation.mean > 0.5
    assert len(asked) >= samples // 2
    assert not any(asked)


@pytest.mark.parametrize(("dim", "samples"), [(8, 30), (8, 40), (100, 250)])
@pytest.mark.parametrize("seed", range(4))
def test_a_linear_function_is_exact_and_says_so(dim, samples, seed):
    p = spend(lambda x: 3 * x[:, 0] - x[:, 5], [UNIT] * dim, samples, rng=seed)
    assert relative_errors(p, lambda x: 3 * x[:, 0] - x[:, 5]) < 1e-12
    assert p.error_estimate < 1e-12


@pytest.mark.parametrize("name", FURTHER)
@pytest.mark.parametrize("samples", [20, 44])
def test_few_runs_give_no_wild_fit_and_no_boast(name, samples):
    fits = np.array([error_and_estimate(FURTHER[name], samples, seed) for seed in range(3)])
    errors, estimates = fits.T
    assert (errors < 2).all()
    assert (errors < 10 * estimates + 1e-10).all()


@pytest.mark.parametrize("seed", range(6))
def test_one_lattice_alone_cannot_vouch_for_its_fit(seed):
    f, variables = FURTHER["two of thirty"]
    learner = ml.Learner(variables, model="sparse", rng=seed)
    x = learner.ask(400)[:60]
    learner.tell(f(x), points=x)
    assert learner.approximation.error_estimate > 0.3


def test_two_lattices_whose_nodes_lie_on_one_curve_do_not_boast():
    problem = (lambda x: np.exp(x[:, 0]) * np.cos(x[:, 1]), [UNIT] * 2)
    for samples, seed in itertools.product((38, 41), range(12)):
        error, estimate = error_and_estimate(problem, samples, seed)
        assert error < 10 * estimate + 1e-12


@pytest.mark.parametrize(("dim", "samples"), [(40, 4), (100, 10), (300, 30)])
def test_a_budget_far_below_the_variables_gives_a_fit(dim, samples):
    p = spend(lambda x: x.mean(axis=1), [UNIT] * dim, samples)
    assert p.num_samples <= samples
    assert p.mean == pytest.approx(0.5, abs=0.1)


def test_whoever_asks_for_products_gets_the_linear_fit_as_products():
    p = spend(lambda x: x.sum(axis=1), [UNIT] * 70, 150, model="products")
    assert p.model == "products"
    assert relative_errors(p, lambda x: x.sum(axis=1)) < 1e-12


@pytest.mark.parametrize("seed", [1, 7, 20])
def test_a_jump_that_few_nodes_hit_is_not_forgotten(seed):
    problem = (lambda x: x[:, 0] + ((x**2).sum(axis=1) < 0.8), [SIGNED] * 5)
    error, estimate = error_and_estimate(problem, 250, seed)
    assert error < 10 * estimate


@pytest.mark.parametrize("dim", [3, 20])
def test_a_budget_that_one_lattice_would_fill_keeps_room_for_probes(dim):
    learner = ml.Learner([stats.norm()] * dim, rng=0)
    learner.run(lambda x: x.sum(axis=1), rtol=0, max_samples=max(20, 2 * dim + 4))
    # Half of a node's coordinates are beyond 3.
    assert (np.abs(learner.points[-5:]) < 3).mean() > 0.9


def test_the_linear_fit_leaves_each_run_out(rng):
    variables = as_variables([ANGLE, UNIT, UNIT])
    x = rng.random((40, 3))
    columns = np.column_stack([x[:, 1:], np.cos(2 * np.pi * x[:, 0]), np.sin(2 * np.pi * x[:, 0])])
    columns = np.column_stack([np.ones(40), columns])
    y = columns @ [1, 2j, 3, 4, -5] + 1e-6 * rng.standard_normal(40)
    runs = Examples(PointSet(variables, x, np.arange(40)), y[:, np.newaxis])
    fit, residuals = linear_fit(variables, [runs])
    others = [
        np.linalg.lstsq(np.delete(columns, i, 0), np.delete(y, i), None)[0] for i in range(40)
    ]
    assert_allclose(residuals[:, 0], y - (columns * others).sum(axis=1), atol=1e-12)
    assert_allclose(fit.evaluate(x)[:, 0], columns @ np.linalg.lstsq(columns, y, None)[0])


def test_products_that_are_asked_for_may_be_the_linear_fit():
    def f(x):
        return np.column_stack(
            [x[:, 1:] @ np.arange(1, 12) + np.sin(2 * np.pi * x[:, 0]), 0 * x[:, 0] + 2]
        )

    p = spend(f, [ANGLE, *[UNIT] * 10, 0.5], 40, model="products")
    x = p.variables.draw(np.random.default_rng(0).random((50, 11)))
    assert p.model == "products"
    assert_allclose(p(x), f(x), atol=1e-10)
    assert p.variance[0] == pytest.approx(0.5 + (np.arange(1, 11) ** 2).sum() / 12)


@pytest.mark.parametrize("count", [2, 9])
def test_each_output_gets_the_model_that_suits_it(count):
    def f(x):
        return np.column_stack([g34(x), *(chain(x) + k for k in range(count - 1))])

    p, alone = spend(f, [ANGLE] * 4, 600), spend(chain, [ANGLE] * 4, 600, model="sparse")
    errors = relative_errors(p, f)
    assert (p.model, p.factors) == ("mixed", None)
    assert errors[0] < 1e-5
    assert errors[1] < 3 * relative_errors(alone, chain)


def test_looks_before_the_probes_change_no_bit():
    def f(x):
        return np.exp(x[:, 0] / 3) / (2 + x[:, 1])

    learner = ml.Learner([stats.norm(), UNIT], rng=0)
    x = learner.ask(60)
    for stop in (30, 52, len(x)):
        learner.tell(f(x[:stop]), points=x[:stop])
        p = learner.approximation
    fresh = pickle.loads(pickle.dumps(learner)).approximation
    assert (p.error_estimate, p.mean) == (fresh.error_estimate, fresh.mean)
    assert_array_equal(p.history.error_estimate, fresh.history.error_estimate)


def test_a_run_ends_when_only_the_linear_fit_is_exact():
    def f(x):
        return np.where(x[:, 0] > 0.7, np.nan, x[:, 0])

    with pytest.warns(UserWarning, match="failed"):
        p = ml.learn(f, [UNIT] * 2, rtol=1e-9, on_failure="skip", model="sparse", rng=1)
    assert p.converged
    assert p.num_samples < 150
