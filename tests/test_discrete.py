"""Counts and categories as variables."""

import itertools
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import multilattice as ml
from multilattice._axes.features import Features
from multilattice._axes.variables import as_variables

METALS = ml.Categorical(["steel", "brass", "tin"], [0.5, 0.3, 0.2])
MIXED = {"metal": METALS, "n": stats.binom(6, 0.4), "x": (0, 1)}


class Evens(stats.rv_discrete):
    def _pmf(self, k):
        return np.where(k % 2 == 0, 0.25, 0.0)


def mixed(x):
    return np.array([1, 3, 2])[x[:, 0].astype(int)] * np.sqrt(1 + x[:, 1]) + np.sin(3 * x[:, 2])


def learned(f=mixed, variables=MIXED, samples=80, **options):
    return ml.learn(f, variables, max_samples=samples, rtol=0, rng=0, **options)


@pytest.fixture(scope="module", params=["kernel", "products"])
def p(request):
    return learned(model=request.param)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (("abc",), TypeError, "list of strings"),
        (({"a", "b"},), TypeError, "list of strings"),
        (([],), ValueError, "none"),
        ((itertools.count(),), ValueError, "1,000"),
        (([1, 1.0],), ValueError, "repeated"),
        ((["a", None],), TypeError, "None"),
        ((["a", " "],), ValueError, "blank"),
        (([1, np.nan],), ValueError, "finite"),
        (([1, 2**60],), ValueError, "string"),
        ((["a", "b"], [1]), ValueError, "one per label"),
        ((["a", "b"], [1, 0]), ValueError, "positive"),
        ((["a", "b"], [0.5, 0.6]), ValueError, "add up"),
    ],
)
def test_bad_categories_are_refused(arguments, error, words):
    with pytest.raises(error, match=words):
        ml.Categorical(*arguments)


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        (stats.poisson(-1), "not valid"),
        (stats.poisson([1, 2]), "multivariate"),
        (stats.zipf(1.1), "variance"),
        (stats.randint(0, 3, loc=1e17), "too large"),
    ],
)
def test_bad_counts_are_refused(entry, words):
    with pytest.raises(ValueError, match=f"'n'.*{words}"):
        as_variables({"n": entry})


@pytest.mark.parametrize(
    ("labels", "cells", "codes", "unknown"),
    [
        (["b", "a"], ["a", "b", 1], [1, 0, 1], "c"),
        ([8, 2.5], [2.5, "8", "8.0"], [2.5, 8, 8], 0),
        (["1", "2"], ["1", 1, 2.0], [0, 0, 1], 0),
        (["none", 0], [0, "none"], [1, 0], 1),
        ([True, False], [False, "True"], [0, 1], 2),
        (["only"], ["only"], [0], None),
    ],
)
def test_labels_become_codes_and_back(labels, cells, codes, unknown):
    axis = as_variables([ml.Categorical(labels), (0, 1)]).axes[0]
    assert axis.codes(cells).tolist() == codes
    assert axis.cells(axis.codes(labels)) == labels
    with pytest.raises(ValueError, match="none of the labels"):
        axis.codes([unknown])


COUNTS = [
    stats.poisson(3, loc=0.1),
    stats.randint(8, 17),
    stats.geom(0.2),
    stats.skellam(3, 4),
    stats.bernoulli(0.02),
    stats.rv_discrete(values=([1, 2.5, 70], [0.2, 0.3, 0.5])),
    Evens(a=0, b=6)(),
    *([stats.Binomial(n=9, p=0.3)] if hasattr(stats, "Binomial") else []),
]


@pytest.mark.parametrize("law", COUNTS)
def test_a_count_keeps_its_values_and_has_its_moments(law, tmp_path):
    seen = []

    def f(x):
        seen.extend(x[:, 0])
        return 3 * x[:, 0] + x[:, 1]

    ml.save(tmp_path / "p.npz", learned(f, [law, (0, 1)], 40))
    q = ml.load(tmp_path / "p.npz")
    assert q.variables == {"x0": law, "x1": (0, 1)}
    assert (law.cdf(np.add(seen, 1e-9)) > law.cdf(np.subtract(seen, 1e-9))).all()
    variance = law.variance() if hasattr(law, "variance") else law.var()
    assert np.allclose([q.mean, q.variance], [3 * law.mean() + 0.5, 9 * variance + 1 / 12], 1e-9)


def test_a_wide_count_is_thinned_but_takes_every_value():
    q = learned(lambda x: x[:, 0], [stats.randint(0, 10**9)], 20)
    assert np.allclose([q.mean, q.variance, q(123456789)], [5e8, 1e18 / 12, 123456789], 1e-3)


@pytest.mark.parametrize("law", COUNTS[1:])
def test_the_polynomials_of_a_count_are_orthonormal(law):
    variables = as_variables([law])
    axis, features = variables.axes[0], Features.of(variables, logarithms=False)
    table = features.at(axis.values[:, np.newaxis])
    gram = table.T * axis.probabilities @ table
    assert np.allclose(gram[:4, :4], np.diag(features.used)[:4, :4], atol=1e-2)
    assert features.used.sum() == min(len(axis.values) - 1, 12)


def test_all_labels_are_equally_far_apart():
    features = Features.of(as_variables([ml.Categorical(range(29))]), logarithms=False)
    table = features.at(np.arange(29.0)[:, np.newaxis])[:, features.is_coordinate]
    distances = np.linalg.norm(table[:, np.newaxis] - table, axis=2)
    assert np.allclose(distances, distances[0, 1] * (1 - np.eye(29)))


def test_labels_are_drawn_in_proportion_and_rare_ones_early():
    rare = ml.Categorical([7, -1, 3], [0.5, 0.499, 0.001])
    x = ml.Learner([METALS, rare, stats.randint(0, 5)], rng=1).ask(500)
    assert np.allclose(np.bincount(x[:, 0].astype(int)), [250, 150, 100], atol=5)
    assert np.allclose(np.bincount(x[:, 2].astype(int)), 100, atol=5)
    assert set(x[:40, 1]) == {7, -1, 3}


def test_statistics_are_those_of_a_sum_over_all_values(p):
    nodes, shares = np.polynomial.legendre.leggauss(20)
    weights = [np.array(METALS.probabilities), MIXED["n"].pmf(range(7)), shares / 2]
    grid = np.stack(np.meshgrid(range(3), range(7), (nodes + 1) / 2, indexing="ij"), axis=-1)
    values, joint = p(grid), np.einsum("i,j,k->ijk", *weights)
    mean = (joint * values).sum()
    variance = (joint * (values - mean) ** 2).sum()
    gaps = [values - np.expand_dims(np.average(values, i, w), i) for i, w in enumerate(weights)]
    close = 1e-10 + p.error_estimate / 3 * (p.model == "kernel")
    assert np.allclose([p.mean, p.variance], [mean, variance], rtol=0, atol=close)
    totals = [(joint * gap**2).sum() / variance for gap in gaps]
    assert np.allclose(p.sobol_indices().total, totals, rtol=0, atol=close)
    assert np.abs(values.ravel() - mixed(grid.reshape(-1, 3))).max() < 0.05


def test_points_may_have_labels(p):
    expected = p([[1, 2, 0.5], [2, 2, 0.5]])
    table = pd.DataFrame({"x": 0.5, "metal": pd.Categorical(["brass", "tin"]), "n": 2})
    rows = [["brass", 2, 0.5], ["tin", 2, 0.5]]
    for points in (table, table.to_dict("list"), rows, pd.DataFrame(rows)):
        assert np.array_equal(p(points), expected)
    assert np.array_equal(pickle.loads(pickle.dumps(p))(table), expected)
    with pytest.raises(ValueError, match=r"metal.*'gold' is none of the labels 'steel'"):
        p({"metal": "gold", "n": 2, "x": 0.5})


def test_only_a_count_has_values_in_between(p):
    with pytest.raises(ValueError, match=r"'n' is 2\.5.*no value of binom"):
        p([0, 2.5, 0.5])
    assert p([0, 2, 0.5]) < p([0, 2.5, 0.5], extrapolate=True) < p([0, 3, 0.5])
    for extrapolate in (False, True):
        with pytest.raises(ValueError, match=r"'metal' is 0\.5.*labels"):
            p([0.5, 2, 0.5], extrapolate=extrapolate)


def test_thirty_labels_have_a_level_each():
    levels = np.random.default_rng(0).normal(size=30)
    variables = [ml.Categorical([f"site {n}" for n in range(30)]), (0, 1)]
    q = learned(
        lambda x: levels[x[:, 0].astype(int)] + x[:, 1] ** 2, variables, 120, model="kernel"
    )
    assert np.allclose(q({"x0": variables[0].labels, "x1": 0.5}), levels + 0.25, atol=1e-3)


def test_repeated_points_are_told_by_label():
    learner = ml.Learner({"metal": METALS, "n": stats.randint(0, 2)}, rng=0)
    x = learner.ask(30)
    metals = np.array(METALS.labels)[x[:, 0].astype(int)]
    table = pd.DataFrame({"metal": metals, "n": x[:, 1], "y": x[:, 0] ** 2 + x[:, 1]})[::-1]
    learner.tell(table[:11])
    learner = pickle.loads(pickle.dumps(learner))
    learner.tell(table[11:])
    assert np.isclose(learner.approximation.mean, 0.3 + 0.2 * 4 + 0.5)


def test_a_checkpoint_goes_on_with_the_same_points(tmp_path):
    seen = []

    def f(x):
        seen.extend(x.tolist())
        return mixed(x)

    for samples in (30, 50):
        learned(f, samples=samples, checkpoint=tmp_path / "runs.npz", model="products")
    assert len(seen) < 60  # A few are run again, to check that f is the same.
    assert set(map(tuple, seen)) == set(map(tuple, ml.Learner(MIXED, rng=0).ask(50)))


@pytest.mark.parametrize(
    ("fails", "words"),
    [
        (lambda x: x[:, 0] == 1, "where 'metal' is 'brass'."),
        (lambda x: (x[:, 0] != 1) & (x[:, 1] > 3), "'metal' is not 'brass' and 'n' is at least 4."),
        (lambda x: np.random.default_rng(0).random(len(x)) < 0.2, None),
    ],
)
def test_a_failed_region_is_named_by_its_labels(fails, words):
    learner = ml.Learner(MIXED, rng=0, model="products")
    x = learner.ask(150)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        learner.tell(np.where(fails(x), np.nan, mixed(x)))
        _ = learner.approximation
    regions = [str(one.message) for one in caught if "fill a region" in str(one.message)]
    assert [words in message for message in regions] == [True] * bool(words)


def test_the_estimate_sees_the_tail_of_a_count():
    law, counts = stats.poisson(0.2), np.arange(13.0)
    q = learned(lambda x: np.sqrt(1 + x[:, 0]) * np.exp(x[:, 1]), [law, (0, 1)], 100)
    misses = q({"x0": counts, "x1": 0.5}) - np.sqrt(1 + counts) * np.exp(0.5)
    assert np.sqrt(law.pmf(counts) @ misses**2) < 3 * q.error_estimate


def test_the_gradient_is_zero_along_a_category(p):
    x, steps = np.array([1, 2, 0.5]), 1e-5 * np.eye(3)[1:]
    slopes = (p(x + steps, extrapolate=True) - p(x - steps, extrapolate=True)) / 2e-5
    assert np.allclose(p.gradient(x), [0, *slopes], atol=1e-4)


def test_a_category_has_no_terms(p):
    linear = learned(lambda x: x.sum(axis=1), samples=20)
    assert "dim=3" in repr(linear)
    for q in (p, linear):
        with pytest.raises(ValueError, match="'metal' is categorical"):
            _ = q.coefficients
        with pytest.raises(ValueError, match="'metal' is categorical"):
            q.truncate(1e-3)


def test_a_section_keeps_to_the_values(p):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ax = ml.plot.section(p, "n", ax=figure.add_subplot())
    assert ax.lines[0].get_xdata().tolist() == list(range(7))
    ax = ml.plot.section(p, ("metal", "x"), ax=figure.add_subplot())
    assert tuple(label.get_text() for label in ax.get_xticklabels()) == METALS.labels


@pytest.mark.parametrize("count", [stats.randint(0, 30_000), stats.randint(5, 10**6)])
def test_a_thinned_count_keeps_its_ends_and_its_mean(count):
    p = ml.learn(lambda x: x[:, 0], [count], max_samples=60, rng=0)
    assert p.variables.box.tolist() == [list(count.support())]
    assert p.mean == pytest.approx(count.mean(), rel=1e-9)
