"""The kernel model: its errors on few runs, its scales, and series."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from few_runs_problems import FURTHER, SERIES, Study, relative_error
from scipy import stats
from suite_functions import g34

import multilattice as ml
from multilattice._base.lapack import one_blas_thread


def fitted(study, samples, model="kernel", rng=0, **options):
    return ml.learn(
        study.f, study.variables, rtol=0, max_samples=samples, model=model, rng=rng, **options
    )


def error_of(p, study):
    points, values = study.fresh(2000)
    return float(np.sqrt(np.mean(abs(p(points) - values) ** 2) / np.mean(values.var(axis=0))))


@pytest.mark.parametrize(
    ("name", "bound"), [("beam", 5e-3), ("fatigue", 5e-3), ("reactor", 1e-2), ("exchanger", 0.1)]
)
def test_sixty_runs_fit_an_engineering_formula(name, bound):
    p = fitted(FURTHER[name], 60, "auto")
    error = error_of(p, FURTHER[name])
    assert (p.model, p.num_samples) == ("kernel", 60)
    assert error < bound
    assert 1 / 3 < p.error_estimate / np.sqrt(p.variance) / error < 20


@pytest.mark.parametrize("sign", [1, -1])
def test_a_power_law_is_exact_on_its_scale(sign):
    laws = [stats.lognorm(0.4), (1, 3), stats.norm(10, 0.5), (-5, -2)]
    study = Study(lambda x: sign * np.prod(abs(x) ** [1.5, -2, 0.7, 1], axis=1), laws)
    assert error_of(fitted(study, 25), study) < 1e-5


def test_a_margin_may_change_its_sign_beyond_the_runs():
    study = Study(lambda x: 9 + x[:, 0] - x[:, 1] + 0.05 * x[:, 0] ** 2, [stats.norm()] * 2)
    p = fitted(study, 30)
    assert p([-5, 6]) == pytest.approx(-0.75, abs=1e-2)


def test_it_takes_every_kind_of_variable_and_complex_values():
    def f(x):
        return np.exp(1j * x[:, 0]) * np.sqrt(x[:, 1]) + x[:, 2] * np.tanh(x[:, 4] / 5) + x[:, 3]

    variables = [ml.Periodic(0, 2 * np.pi), stats.gamma(3), (-1, 1), 2.5, stats.t(4)]
    p = ml.learn(f, variables, rtol=0, max_samples=150, model="kernel", rng=0)
    x = ml.Learner(variables, rng=1).ask(300)
    assert (p.model, p.is_real) == ("kernel", False)
    assert np.median(abs(p(x) - f(x))) < 5e-3
    assert p(x + np.eye(5)[0] * 2 * np.pi) == pytest.approx(p(x), abs=1e-5)


def test_noise_is_averaged_and_failed_runs_are_left_out():
    rng, clean = np.random.default_rng(0), Study(lambda x: np.sin(x).sum(1), [stats.norm()] * 3)

    def f(x):
        values = clean.f(x) + 0.1 * rng.standard_normal(len(x))
        return np.where(rng.random(len(x)) < 0.1, np.nan, values)

    with pytest.warns(UserWarning, match="failed at"):
        p = fitted(Study(f, clean.variables), 200, on_failure="skip")
    assert error_of(p, clean) * np.sqrt(p.variance) < 0.06
    assert 0.06 < p.error_estimate < 0.2


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_the_size_of_the_values_does_not_matter(size):
    study = FURTHER["footing"]
    p = fitted(Study(lambda x: size * study.f(x), study.variables), 60)
    assert error_of(lambda x: p(x) / size, study) < 0.05


@pytest.mark.parametrize("samples", [1, 2, 3, 5])
@pytest.mark.parametrize("outputs", [1, 12])
def test_very_few_runs_give_a_result_with_a_large_estimate(samples, outputs):
    study = Study(lambda x: np.sin(3 * x[:, :1] * x[:, 1:] + range(outputs)), [stats.norm()] * 2)
    p = fitted(study, samples)
    assert p.model == "kernel"
    assert np.isfinite(p(study.fresh(10)[0])).all()
    assert np.mean(p.error_estimate) > 0.2


def test_each_of_a_few_outputs_has_its_own_scale():
    def f(x):
        return np.column_stack(
            [1e-9 * x.prod(axis=1) ** 2.5, 1e6 * (x[:, 0] - x[:, 1]), 0 * x[:, 0]]
        )

    study = Study(f, [stats.lognorm(0.3)] * 3)
    p, (points, values) = fitted(study, 40), study.fresh(500)
    assert (np.std(p(points) - values, axis=0) <= 1e-3 * values.std(axis=0)).all()


def test_many_different_quantities_do_not_drown_the_small_ones():
    sizes = 1e3 ** (np.arange(12) % 3)
    study = Study(lambda x: sizes * np.sin(x[:, np.arange(12) % 3] + range(12)), [(0, 1)] * 3)
    p, (points, values) = fitted(study, 40), study.fresh(500)
    assert (np.std(p(points) - values, axis=0) < 1e-2 * values.std(axis=0)).all()


def test_a_series_is_ahead_of_kriging_and_never_negative():
    study = SERIES["drug"]
    p, (points, values) = fitted(study, 100), study.fresh()
    assert relative_error(p(points), values) < 0.8 * 4.76e-2  # From benchmarks/few_runs.csv
    assert p(points).min() >= 0
    assert relative_error(values + p.mean - values.mean(axis=0), values) < 0.05


def test_a_field_of_many_outputs_keeps_its_shape():
    u, v = np.meshgrid(np.linspace(0, 1, 120), np.linspace(0, 1, 100))

    def f(x):
        a, b = x.T[..., np.newaxis, np.newaxis]
        return np.sin(u * a + v * b)

    p = ml.learn(f, [stats.norm(1, 0.2), (1, 2)], rtol=0, max_samples=30, rng=0)
    assert p([1.1, 1.3]) == pytest.approx(f(np.array([[1.1, 1.3]]))[0], abs=1e-3)
    assert p.gradient([1.1, 1.3])[0] == pytest.approx(u * np.cos(1.1 * u + 1.3 * v), abs=2e-2)


def test_workers_change_no_bit():
    study = FURTHER["plume"]
    one, three = (fitted(study, 160, "auto", workers=workers) for workers in (1, 3))
    points = study.fresh(600)[0]
    assert np.array_equal(one(points, workers=1), three(points, workers=3))
    assert one.error_estimate == three.error_estimate


def test_the_threads_of_blas_are_given_back():
    from threadpoolctl import threadpool_info, threadpool_limits

    fitted(FURTHER["beam"], 5)
    with threadpool_limits(2, user_api="blas"):
        before = threadpool_info()
        fitted(FURTHER["beam"], 20)
        assert threadpool_info() == before


def test_blas_is_held_to_one_thread_from_any_thread():
    from threadpoolctl import threadpool_info, threadpool_limits

    def counts():
        return {row["num_threads"] for row in threadpool_info() if row["user_api"] == "blas"}

    def held():
        with one_blas_thread():
            return counts()

    held()
    with threadpool_limits(2, user_api="blas"), ThreadPoolExecutor(1) as pool:
        before = counts()
        assert held() | pool.submit(held).result() | held() <= {1}
        assert counts() == before


def test_a_clear_loser_gets_no_more_work(monkeypatch):
    sizes, tune = [], ml._core.tune

    def spy(*arguments):
        fits = tune(*arguments)
        sizes.extend(len(fit[2]) for fit in fits)
        return fits

    monkeypatch.setattr(ml._core, "tune", spy)
    ml.learn(g34, [ml.Periodic()] * 4, rtol=0, max_samples=1000, rng=0)
    assert 0 < max(sizes) < 150


def test_a_tolerance_is_met_and_confirmed():
    study = FURTHER["footing"]
    with warnings.catch_warnings(action="error"):
        p = ml.learn(study.f, study.variables, rtol=3e-3, rng=0)
    assert (p.converged, p.model) == (True, "kernel")
    assert p.num_samples < 400
    assert error_of(p, study) < 3e-3


def test_a_linear_function_is_fitted_when_only_the_kernel_is_asked_for():
    study = Study(lambda x: x @ [1.0, 2, 3], [(0, 1)] * 3)
    assert error_of(fitted(study, 60), study) < 1e-6


def test_it_is_back_after_first_runs_that_are_all_zero():
    study = Study(lambda x: np.maximum(x.sum(axis=1) - 3.5, 0) ** 2, [stats.norm()] * 3)
    assert error_of(fitted(study, 200, "auto", rng=3), study) < 0.3


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("rtol", [0, 1e-5])
def test_later_nodes_and_probes_show_what_the_draws_have_missed(rtol):
    def f(x):
        return np.sin(x[:, 0]) + 50 * np.maximum(x[:, 0] - 3.4, 0)

    p = ml.learn(f, [stats.norm()], rtol=rtol, max_samples=1000, rng=1)
    x = np.linspace(-5, 5, 2001)[:, np.newaxis]
    error = np.sqrt(np.average((p(x) - f(x)) ** 2, weights=stats.norm.pdf(x[:, 0])))
    assert not p.converged
    assert error < min(0.05, 3 * p.error_estimate)


@pytest.mark.parametrize("seed", [2, 4])
def test_the_tails_of_a_logarithm_do_not_spoil_the_variance(seed):
    def f(x):
        return np.exp(x @ [0.5, 0.4, 0.3]) / (1 + 0.2 * x[:, 0] ** 2 + 0.1 * x[:, 1] ** 2)

    p = ml.learn(f, [stats.norm()] * 3, rtol=0, max_samples=60, rng=seed)
    exact = f(stats.norm.ppf(stats.qmc.Sobol(3, seed=0).random_base2(18).clip(1e-12)))
    assert abs(np.sqrt(p.variance) - exact.std()) < min(0.01, p.error_estimate)


def test_a_run_ends_when_the_kernel_can_take_no_more(monkeypatch):
    monkeypatch.setattr("multilattice._learning.models.kernel.tuning.MOST_RUNS", 100)
    with pytest.warns(ml.ConvergenceWarning, match="can take no more runs"):
        p = ml.learn(lambda x: abs(x).sum(axis=1), [(-1, 1)] * 2, model="kernel", rng=0)
    assert p.num_samples < 200
