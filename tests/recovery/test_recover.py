import pickle
import warnings

import numpy as np
import pytest

import multilattice as ml


def waves(terms, dim, reach, seed=0, outputs=()):
    rng = np.random.default_rng(seed)
    k = np.unique(rng.integers(-reach, reach + 1, (terms, dim)), axis=0)
    shape = (len(k), *outputs)
    return k, rng.uniform(0.3, 1, shape) * np.exp(2j * np.pi * rng.random(shape))


def summed(k, c, noise=0.0):
    rng = np.random.default_rng(1)

    def f(x):
        values = np.exp(2j * np.pi * (x @ k.T)) @ c
        return values + noise * np.linalg.norm(c) * rng.standard_normal(values.shape)

    return f


def rows(k):
    return set(map(tuple, np.asarray(k).tolist()))


def assert_found(p, k, c, tolerance=1e-9):
    assert p.converged
    np.testing.assert_array_equal(p.index_set.frequencies, k)
    np.testing.assert_allclose(p.coefficients, c, rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    ("terms", "dim", "reach", "most"),
    [(50, 10, 32, 6), (100, 30, 32, 12), (30, 100, 1000, 60), (20, 1, 10**6, 8), (200, 2, 5, 8)],
)
def test_exact_values(terms, dim, reach, most):
    used = []
    for seed in range(5):
        k, c = waves(terms, dim, reach, seed)
        p = ml.recover(summed(k, c), dim, reach, rng=seed)
        assert_found(p, k, c, 1e-8)
        used.append(p.history.num_samples[-2] / len(k))
    assert np.median(used) <= most


def test_real_values_on_a_large_mean():
    k, c = waves(40, 6, 50)
    p = ml.recover(lambda x: 1e6 + summed(k, c)(x).real, 6, 50, rng=0)
    assert p.converged
    assert p.is_real
    assert rows(p.index_set.frequencies) == rows(k) | rows(-k) | {(0,) * 6}
    assert p.mean == pytest.approx(1e6, rel=1e-14)
    assert p.variance == pytest.approx(np.sum(abs(c) ** 2) / 2)


def test_sizes_over_decades():
    k, c = waves(100, 10, 32)
    c *= np.logspace(0, -8, 100)
    assert_found(ml.recover(summed(k, c), 10, 32, rng=0), k, c, 1e-12)


def test_neighbouring_frequencies_of_equal_size():
    k = np.zeros((49, 10), int)
    k[:, -2:] = np.indices((7, 7)).reshape(2, -1).T - 3
    for noise in (0, 0.02):
        p = ml.recover(summed(k, np.ones(49), noise), 10, 32, rng=0)
        assert_found(p, k, np.ones(49), 1e-9 + noise)


@pytest.mark.parametrize(("noise", "most"), [(1e-3, 20), (0.1, 100)])
def test_noise_is_told_from_terms(noise, most):
    used = []
    for seed in range(3):
        k, c = waves(60, 10, 32, seed)
        p = ml.recover(summed(k, c, noise), 10, 32, rng=seed)
        size = noise * np.linalg.norm(c)
        assert_found(p, k, c, 5 * size / p.num_samples**0.5)
        assert p.error_estimate == pytest.approx(size, rel=0.25)
        used.append(p.history.num_samples[-2] / 60)
    assert np.median(used) <= most


def test_tolerances_and_noise():
    k, c = waves(20, 4, 32)
    f = summed(k, c, 0.01)
    assert_found(ml.recover(f, 4, 32, rtol=0.5, rng=0), k, c, 0.01)
    with pytest.warns(ml.ConvergenceWarning, match="noise or rounding, above the tolerance"):
        p = ml.recover(f, 4, 32, rtol=1e-4, rng=0)
    assert not p.converged
    assert p.num_samples < 3000
    assert rows(p.index_set.frequencies) == rows(k)
    with pytest.warns(ml.ConvergenceWarning, match="budget"):
        assert ml.recover(f, 4, 32, rtol=0, max_samples=9000, rng=0).num_samples > 8000


@pytest.mark.parametrize("terms", [1, 40])
def test_single_precision_and_few_digits(terms):
    k, c = waves(terms, 3, 100)
    f = summed(k, c)
    for g in (
        lambda x: f(x).astype(np.complex64),
        lambda x: f(x.astype(np.float32)),
        lambda x: f(x).round(4),
    ):
        assert_found(ml.recover(g, 3, 100, rng=0), k, c, 1e-4)


def test_outputs_of_any_size_share_the_frequencies():
    k, c = waves(40, 5, 20, outputs=(4,))
    c[:20, 0] = c[20:, 1] = 0
    units = np.array([1e-200, 1e200, 1, 0])
    p = ml.recover(lambda x: summed(k, c)(x) * units + [0, 0, 0, 7], 5, 20, rtol=1e-9, rng=0)
    assert p.converged
    is_wave = p.index_set.frequencies.any(axis=1)
    np.testing.assert_array_equal(p.index_set.frequencies[is_wave], k)
    np.testing.assert_allclose(p.coefficients[is_wave, :3] / units[:3], c[:, :3], atol=1e-10)
    assert p.history.error_estimate.shape == (len(p.history), 4)


def test_periods_names_and_a_bound_for_each():
    variables = {"angle": ml.Periodic(0, 360), "g": 9.81, "t": ml.Periodic(1000, 1000.1)}

    def f(x):
        return x[1] * np.sin(np.radians(7 * x[0]) + 2 * np.pi * 4321 * (x[2] - 1000) / 0.1)

    for bounds in ({"angle": 7, "t": 5000}, [7, 0, 5000]):
        p = ml.recover(f, variables, bounds, vectorized=False, rng=0)
        assert_found(p, [[-7, 0, -4321], [7, 0, 4321]], [4.905j, -4.905j], 1e-6)
    at = {"angle": 33, "g": 9.81, "t": 1000.03}
    assert p(at) == pytest.approx(f(list(at.values())), abs=1e-5)


@pytest.mark.parametrize("value", [0, 2.5])
def test_a_constant(value):
    p = ml.recover(lambda x: np.full(len(x), value), 3, 9, rtol=1e-6, rng=0)
    assert_found(p, [[0, 0, 0]], [value])


def test_strong_terms_above_a_tail():
    k, c = waves(1030, 10, 32)
    c[30:] *= 0.01 * np.linalg.norm(c[:30]) / np.linalg.norm(c[30:])
    with pytest.warns(ml.ConvergenceWarning, match="budget of max_samples is spent"):
        p = ml.recover(summed(k, c), 10, 32, max_samples=1500, rng=0)
    assert not p.converged
    assert rows(k[:30]) <= rows(p.index_set.frequencies) <= rows(k)
    assert p.error_estimate == pytest.approx(np.linalg.norm(c[30:]), rel=0.3)


@pytest.mark.parametrize("beyond", [33, 33_000])
def test_a_wave_outside_the_box_is_neither_found_nor_noise(beyond):
    f = summed(np.array([[1, 2], [beyond, 0]]), np.array([1, 0.1]))
    for seed in range(5):
        with pytest.warns(ml.ConvergenceWarning, match="beyond max_frequency"):
            p = ml.recover(f, 2, 32, max_samples=3000, rng=seed)
        assert p.index_set.frequencies.tolist() == [[1, 2]]


def test_every_budget_is_kept_and_no_term_is_false():
    k, c = waves(40, 10, 32)
    for budget in [1, 2, 28, 29, 41, *range(60, 330, 30)]:
        calls = []

        def f(x, calls=calls):
            calls.append(len(x))
            return summed(k, c)(x)

        with warnings.catch_warnings(record=True, action="always") as caught:
            p = ml.recover(f, 10, 32, max_samples=budget, rng=0)
        found = rows(p.index_set.frequencies[p.coefficients != 0])
        assert sum(calls) == p.num_samples <= budget
        assert found <= rows(k)
        assert p.converged == (not caught) == (found == rows(k))


def test_pure_noise_has_no_terms():
    rng = np.random.default_rng(0)
    with pytest.warns(ml.ConvergenceWarning, match="0 terms are sure"):
        p = ml.recover(lambda x: rng.normal(size=len(x)), 2, 8, max_samples=20_000, rng=0)
    assert not p.coefficients.any()
    assert p.error_estimate == pytest.approx(1, rel=0.25)


def test_the_result_is_like_any_other(tmp_path):
    k, c = waves(10, 3, 40)
    p = ml.recover(summed(k, c, 0.01), 3, 40, rng=0)
    ml.save(tmp_path / "p.npz", p)
    for q in (ml.load(tmp_path / "p.npz"), pickle.loads(pickle.dumps(p))):
        assert_found(q, k, p.coefficients, 0)
        assert q.history.num_samples.tolist() == p.history.num_samples.tolist()
        assert q.error_bar([0.1, 0.2, 0.3]) == pytest.approx(1.96 * p.error_estimate, rel=1e-3)


def test_workers_change_no_bit():
    k, c = waves(12_000, 1, 30_000)
    f = ml.Approximation(k, c)
    one, two = (ml.recover(f, 1, 30_000, rng=0, workers=count) for count in (1, 3))
    assert_found(one, k, c)
    assert_found(two, k, one.coefficients, 0)


@pytest.mark.parametrize(
    ("variables", "bound", "options", "message"),
    [
        (0, 5, {}, "variables must be at least 1"),
        ([(0, 1)], 5, {}, "'x0' is not"),
        (2, -1, {}, "max_frequency must be at least 0"),
        (2, [3, 2.5], {}, r"max_frequency\[1\] must be an integer"),
        (2, [1, 2, 3], {}, "one for each of the 2 variables"),
        (2, {"x0": 1}, {}, "lacks the variable 'x1'"),
        (1, {"y": 1}, {}, "'y', which is no variable"),
        ([ml.Periodic(1e9, 1e9 + 1)], 1000, {}, "rounding of a point"),
        (2, 5, {"rtol": -1}, "rtol"),
        (2, 5, {"max_samples": 0}, "max_samples"),
    ],
)
def test_bad_arguments(variables, bound, options, message):
    with pytest.raises(ValueError, match=message):
        ml.recover(pytest.fail, variables, bound, **options)


def test_bad_values():
    with pytest.raises(ValueError, match="f returned nan"):
        ml.recover(lambda x: np.full(len(x), np.nan), 2, 5)
    seen = []

    def widening(x):
        seen.extend(x)
        return np.ones((len(x), 1 + (len(seen) > 21)))

    with pytest.raises(ValueError, match="at earlier points"):
        ml.recover(widening, 3, 5)


def test_learn_names_recover_only_where_it_may_help():
    f = summed(*waves(20, 4, 32))
    for variable, is_named in ((ml.Periodic(), True), ((0, 1), False)):
        with pytest.warns(ml.ConvergenceWarning) as caught:
            ml.learn(f, [variable] * 4, max_samples=300, model="sparse", rng=0)
        assert ("recover" in str(caught[-1].message)) == is_named


@pytest.mark.parametrize("seed", [2, 15])
def test_a_wave_that_one_lattice_mistakes_for_another_is_not_confirmed(seed):
    # (30000, 1, 1) has the same number in the box as (-30, 8, 8), so only its cell differs.
    f = summed(np.array([[5, 7, -9], [30_000, 1, 1]]), np.array([1, 0.1]))
    with pytest.warns(ml.ConvergenceWarning, match="beyond max_frequency"):
        p = ml.recover(lambda x: f(x).real, 3, 32, max_samples=2000, rng=seed)
    assert p.index_set.frequencies.tolist() == [[-5, -7, 9], [5, 7, -9]]


def test_a_pulse_that_was_seen_once_is_neither_rounding_nor_noise():
    for seed in range(40):
        hits = []

        def f(x, hits=hits):
            hits.extend(x[x[:, 0] < 0.02])
            return np.cos(2 * np.pi * x @ [5, 7, -9]) + (x[:, 0] < 0.02)

        with warnings.catch_warnings(action="ignore", category=ml.ConvergenceWarning):
            p = ml.recover(f, 3, 32, max_samples=1000, rng=seed)
        assert p.converged == (not hits)


def test_a_wave_in_much_larger_noise():
    k, c = waves(1, 3, 32)
    f = summed(k, c, 3)
    with pytest.warns(ml.ConvergenceWarning, match="more noise than waves"):
        assert rows(ml.recover(f, 3, 32, max_samples=30_000, rng=0).index_set.frequencies) == rows(
            k
        )
