import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from functions import expected_coefficients, polynomial, smooth
from numpy.testing import assert_allclose, assert_array_equal

import multilattice as ml

METHODS = ["compact", "multiple", "single", "sparse_grid"]
CROSS = ml.dyadic_cross(2, 6)
SMALL = ml.hyperbolic_cross(2, 4)


def never(x):
    raise AssertionError("f must not be called")


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize("method", METHODS)
def test_a_polynomial_comes_back(method, vectorized):
    p = ml.approximate(polynomial, CROSS, method=method, vectorized=vectorized, rng=0)
    assert_allclose(p.coefficients, expected_coefficients(CROSS), atol=1e-12)


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize("method", METHODS)
def test_several_complex_outputs_on_a_domain(method, vectorized):
    low, width = np.array([-3.0, 10.0]), np.array([2.0, 0.5])

    def f(x):
        assert ((x >= low) & (x <= low + width)).all()
        value = polynomial((x - low) / width)
        return np.stack([value, 2j * value], axis=-1)

    domain = np.stack([low, low + width], axis=1)
    p = ml.approximate(f, CROSS, method=method, domain=domain, vectorized=vectorized, rng=0)
    assert_allclose(p.coefficients, np.outer(expected_coefficients(CROSS), [1, 2j]), atol=1e-11)
    x = low + width * np.random.default_rng(0).random((5, 2))
    assert_allclose(p(x), f(x), atol=1e-10)


@pytest.mark.parametrize(
    ("method", "solver"), [("compact", "least_squares"), ("multiple", "average")]
)
def test_every_node_is_sampled_once_and_fitted(method, solver):
    seen = []
    p = ml.approximate(lambda x: seen.append(x.copy()) or smooth(x), SMALL, method=method, rng=1)
    nodes = p.lattice.nodes()
    assert_array_equal(np.concatenate(seen), nodes)
    assert p.num_samples == len(nodes)
    fitted = ml.fit(SMALL, p.lattice, smooth(nodes), solver=solver)
    assert_allclose(p.coefficients, fitted.coefficients, atol=1e-14)


def test_a_given_lattice_is_used_even_with_a_member_of_one_node():
    lattice = ml.Lattice([[1, 9], [0, 0]], [101, 1])
    p = ml.approximate(polynomial, SMALL.frequencies.tolist(), lattice=lattice)
    assert p.lattice == lattice
    assert_allclose(p.coefficients, expected_coefficients(SMALL), atol=1e-12)


def test_f_never_sees_all_nodes_at_once():
    lengths = []
    lattice = ml.Lattice([1, 9], 2**20)
    ml.approximate(lambda x: lengths.append(len(x)) or x[:, 0], SMALL, lattice=lattice)
    assert sum(lengths) == 2**20
    assert max(lengths) <= 2**16
    assert len(lengths) < 100


@pytest.mark.parametrize("vectorized", [True, False])
def test_f_may_change_its_input_and_reuse_its_output(vectorized):
    scratch = np.empty((10_000, 1))

    def f(x):
        out = scratch[: len(x)] if vectorized else scratch[0]
        out[..., 0] = polynomial(x)
        x[...] = np.nan
        return out

    p = ml.approximate(f, SMALL, vectorized=vectorized, rng=0)
    assert_allclose(p.coefficients[:, 0], expected_coefficients(SMALL), atol=1e-12)


@pytest.mark.parametrize("value", [1, True, np.float32(1), Fraction(1), np.array(1.0), 1 + 0j])
def test_any_kind_of_number_will_do(value):
    assert ml.approximate(lambda x: value, SMALL, vectorized=False, rng=0).mean == pytest.approx(1)


@pytest.mark.parametrize("method", METHODS)
def test_values_may_turn_complex_midway(method):
    calls = []

    def f(x):
        calls.append(x)
        return polynomial(x) + (0j if 40 < len(calls) < 45 else 0.0)

    p = ml.approximate(f, CROSS, method=method, vectorized=False, rng=0)
    assert_allclose(p.coefficients, expected_coefficients(CROSS), atol=1e-12)


@pytest.mark.parametrize("method", ["compact", "multiple"])
def test_imaginary_parts_are_kept_whenever_they_first_appear(method):
    def f(x):
        return np.emath.sqrt(np.sin(np.pi * (x[..., 0] - 0.5)) ** 2 - 1e-3)  # Mostly real

    p = ml.approximate(f, CROSS, method=method, solver="least_squares", vectorized=False, rng=0)
    assert not p.is_real
    fitted = ml.fit(CROSS, p.lattice, f(p.lattice.nodes()))
    assert_allclose(p.coefficients, fitted.coefficients, atol=1e-12)


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, -np.inf)])
def test_a_value_that_is_not_finite_names_its_point(bad, vectorized):
    lattice = ml.Lattice([1, 9], 128)

    def f(x):
        return np.where(x[..., 0] == 1 + 10 / 128, bad, 1.0)

    with pytest.raises(ValueError, match=r"x = \[1.078125, 0.703125\] \(node 10\).*finite"):
        ml.approximate(f, SMALL, lattice=lattice, domain=[[1, 2], [0, 1]], vectorized=vectorized)


@pytest.mark.parametrize(
    ("f", "error", "message"),
    [
        (lambda x: np.sin(x[0]), ValueError, r"shape \(2,\) .*vectorized=False"),
        (np.sum, ValueError, r"shape \(\) .*vectorized=False"),
        (lambda x: x.T, ValueError, r"shape \(2, 1\)"),
        (lambda x: x[:, :0], ValueError, r"shape \(1, 0\)"),
        (lambda x: np.ones((len(x), len(x))), ValueError, "at earlier points"),
        (lambda x: None, TypeError, "returned None"),
        (lambda x: ["1.5"] * len(x), TypeError, "real or complex numbers"),
        (lambda x: np.ma.masked_greater(x[:, 0], 0.5), ValueError, "returned nan"),
    ],
)
def test_a_wrong_answer_is_explained(f, error, message):
    with pytest.raises(error, match=message):
        ml.approximate(f, SMALL, rng=0)


def test_an_exception_keeps_its_type_and_names_the_point():
    with pytest.raises(ZeroDivisionError) as caught:
        ml.approximate(
            lambda x: 1 / float(x[0]), SMALL, lattice=ml.Lattice([1, 9], 101), vectorized=False
        )
    assert caught.value.__notes__ == ["f was called at x = [0.0, 0.0] (node 0)."]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "fast"}, ValueError, "method"),
        ({"solver": "exact"}, ValueError, "solver"),
        ({"method": "sparse_grid"}, ValueError, "dyadic"),
        ({"method": "sparse_grid", "solver": "average"}, ValueError, "neither"),
        ({"lattice": [1, 9]}, TypeError, "lattice"),
        ({"lattice": ml.Lattice([1, 2, 3], 101)}, ValueError, "dimension 3"),
        ({"lattice": ml.Lattice([1, 1], 101)}, ValueError, "reconstruct"),
        ({"lattice": ml.Lattice([1, 9], 2**44)}, MemoryError, None),
        ({"domain": [[0, 1], [1, 1]]}, ValueError, "domain"),
        ({"executor": 4}, TypeError, "executor"),
        ({"executor": ThreadPoolExecutor}, TypeError, "executor"),
        ({"checkpoint": True}, TypeError, "checkpoint"),
        ({"workers": 0}, ValueError, "workers"),
    ],
)
def test_a_bad_option_is_refused_before_sampling(options, error, message):
    with pytest.raises(error, match=message):
        ml.approximate(never, SMALL, **options)


def test_too_many_outputs_for_memory_are_refused_after_one_point():
    lengths = []

    def f(x):
        lengths.append(len(x))
        return np.zeros((len(x), 10**6))

    with pytest.raises(MemoryError):
        ml.approximate(f, SMALL, lattice=ml.Lattice([1, 9], 2**22))
    assert lengths == [1]


def test_progress_is_shown_only_when_asked_for(capsys):
    ml.approximate(smooth, SMALL, rng=0)
    assert capsys.readouterr() == ("", "")
    ml.approximate(smooth, SMALL, rng=0, progress=True)
    assert "sampling" in capsys.readouterr().err


def job(number):
    method = METHODS[number % 4]
    index_set = ml.dyadic_cross(3, 9)
    p = ml.approximate(lambda x: (number + 1) * smooth(x), index_set, method=method, rng=number)
    return np.concatenate([p.coefficients, p(np.full((3, 3), 0.3))])


@pytest.fixture(scope="module")
def serial_results():
    return [job(number) for number in range(8)]


def test_eight_threads_at_once(serial_results):
    with ThreadPoolExecutor(8) as threads:
        assert_allclose(list(threads.map(job, [*range(8)] * 2)), serial_results * 2, atol=1e-13)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_children_forked_while_another_thread_works(serial_results):
    with ThreadPoolExecutor(1) as thread:
        busy = thread.map(job, range(8))
        with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as children:
            results = children.map_async(job, range(8), chunksize=1).get(timeout=300)
        assert_allclose(list(busy), serial_results, atol=1e-13)
    assert_allclose(results, serial_results, atol=1e-13)
