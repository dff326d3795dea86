"""A kernel result has every method. Its statistics are set against a large sample of it."""

import pickle
from functools import cache

import numpy as np
import pytest
from few_runs_problems import FURTHER, SERIES, Study
from scipy import stats

import multilattice as ml


def mast(x):
    load = x[:, 1] ** 2 * (1.5 + np.cos(x[:, 0])) / (2 + x[:, 2])
    return np.column_stack([load * np.exp(1j * x[:, 2]), np.tanh(x[:, 3]) + x[:, 2] + 0j])


STUDIES = {
    "logarithm": FURTHER["beam"],
    "rough": FURTHER["filter"],
    "terms": Study(lambda x: x[:, 0] * x[:, 1] ** 2 + np.sin(3 * x[:, 2]), [(-1, 1)] * 5),
    "complex": Study(mast, [ml.Periodic(0, 2 * np.pi), stats.gamma(6), (0, 1), stats.t(6)]),
    "series": Study(lambda x: SERIES["drug"].f(x)[:, :20], SERIES["drug"].variables),
}
every_result = pytest.mark.parametrize("name", STUDIES)


@cache
def result(name):
    f, variables = STUDIES[name]
    return ml.learn(f, variables, rtol=0, max_samples=70, model="kernel", rng=0)


def sample(name, power, seed):
    study = STUDIES[name]
    u = stats.qmc.Sobol(2 * len(study.variables), seed=seed).random_base2(power)
    return [study.at(half) for half in np.hsplit(u.clip(1e-12), 2)]


@every_result
def test_the_gradient_is_that_of_finite_differences(name):
    p, points = result(name), STUDIES[name].fresh(200)[0]
    steps, x = 2e-3 * points.std(axis=0), (points[:5] + np.median(points, axis=0)) / 2
    for axis, step in enumerate(np.diag(steps)):
        change = (p(x + step) - p(x - step)) / 2
        gap = abs(p.gradient(x)[:, axis] * steps[axis] - change)
        assert (gap <= 2e-6 * np.sqrt(p.variance)).all()


@every_result
def test_the_moments_are_those_of_a_large_sample(name):
    p = result(name)
    values = p(sample(name, 17, 0)[0])
    deviation = values.std(axis=0)
    allowed = np.maximum(p.error_estimate / 10, 1e-4 * deviation)
    assert (abs(p.mean - values.mean(axis=0)) <= allowed).all()
    assert (abs(np.sqrt(p.variance) - deviation) <= allowed + 5e-4 * deviation).all()


@pytest.mark.parametrize("name", ["logarithm", "rough", "complex"])
def test_the_indices_are_those_of_a_large_sample(name):
    p, (a, b) = result(name), sample(name, 15, 1)
    at_a, at_b, indices = p(a) - p.mean, p(b) - p.mean, p.sobol_indices()

    def shares(*columns):
        change = p(np.where(np.isin(range(p.dim), columns), b, a)) - p.mean - at_a
        return np.mean([(at_b.conj() * change).real, abs(change) ** 2 / 2], axis=1) / p.variance

    allowed = 4e-3 + np.max(p.error_estimate / np.sqrt(p.variance)) / 10
    singles = np.array([shares(axis) for axis in range(p.dim)])
    assert indices.first_order == pytest.approx(singles[:, 0], abs=allowed)
    assert indices.total == pytest.approx(singles[:, 1], abs=allowed)
    assert np.array(indices.of(1, 3)) == pytest.approx(shares(1, 3), abs=allowed)
    pair = shares(1, 3)[0] - singles[1, 0] - singles[3, 0]
    assert indices.second_order[1, 3] == pytest.approx(pair, abs=allowed)


def test_the_statistics_of_a_close_fit_are_those_of_the_function():
    p = ml.learn(
        lambda x: np.exp(x[:, 0] / 2 - x[:, 2] / 3),
        [stats.norm(), 4.0, stats.norm()],
        rtol=0,
        max_samples=40,
        model="kernel",
        rng=0,
    )
    first, last = np.expm1([1 / 4, 1 / 9])
    whole, indices = first + last + first * last, p.sobol_indices()
    assert p.mean == pytest.approx(np.exp(13 / 72), rel=2e-6)
    assert p.variance == pytest.approx(np.exp(13 / 36) * whole, rel=2e-5)
    assert indices.first_order == pytest.approx([first / whole, 0, last / whole], abs=2e-5)
    assert indices.second_order[0, 2] == pytest.approx(first * last / whole, abs=2e-5)


@pytest.mark.parametrize("name", ["logarithm", "terms", "complex"])
def test_its_terms_are_within_the_estimate_and_can_be_truncated(name):
    p, points = result(name), STUDIES[name].fresh(2000)[0]
    rebuilt = ml.Approximation(p.index_set, p.coefficients, variables=p.variables)
    assert (np.std(rebuilt(points) - p(points), axis=0) < 2 * p.error_estimate).all()
    short = p.truncate(0.03 * np.sqrt(np.min(p.variance)))
    assert short.model == "sparse"
    assert len(short.index_set) < len(p.index_set)
    assert (np.std(short(points) - p(points), axis=0) < 1.5 * short.error_estimate).all()


@every_result
def test_copies_are_the_same_function(name, tmp_path):
    p, points = result(name), STUDIES[name].fresh(20)[0]
    ml.save(tmp_path / "p.npz", p)
    assert np.load(tmp_path / "p.npz")["version"] == 3
    for copy in (ml.load(tmp_path / "p.npz"), pickle.loads(pickle.dumps(p))):
        assert copy.model == "kernel"
        assert np.array_equal(copy(points), p(points))
    assert np.array_equal(copy.mean, p.mean)


def test_indices_can_be_pickled():
    indices = result("rough").sobol_indices()
    assert pickle.loads(pickle.dumps(indices)).of(0, 1) == pytest.approx(indices.of(0, 1), abs=1e-2)


def test_a_damaged_archive_is_refused(tmp_path):
    ml.save(tmp_path / "p.npz", result("terms"))
    assert len(np.load(tmp_path / "p.npz")["terms"])
    arrays = dict(np.load(tmp_path / "p.npz"))
    own = ("members", "numbers", "points_0", "coordinates_0", "recurrences_0", "loadings", "powers")
    changes = [(name, arrays[name][:-1]) for name in own]
    changes += [
        (name, arrays[name] + 99) for name in ("members", "terms", "powers", "coordinates_0")
    ]
    changes += [("members", -arrays["members"] - 1), ("numbers", arrays["numbers"] * np.nan)]
    for name, array in changes:
        np.savez(tmp_path / "damaged.npz", **(arrays | {name: array}))
        with pytest.raises(ValueError, match="damaged.npz"):
            ml.load(tmp_path / "damaged.npz")


def test_it_can_be_plotted():
    plot = pytest.importorskip("multilattice.plot")
    pytest.importorskip("matplotlib").use("agg")
    assert plot.sobol(result("rough")).patches
