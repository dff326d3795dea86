import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracles import KINDS, awkward_set, complex_normal, fourier_matrix, random_lattice, residues

import multilattice as ml
from multilattice._fixed.fit import Reconstruction
from multilattice._paper.published import PaperProblem, published_rows

# Many of these tests fit noise on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:the fit explains next to nothing")

seeds = st.integers(0, 2**32)
kinds = st.sampled_from(KINDS)
CONSTRUCTIONS = {"least_squares": ml.compact_lattice, "average": ml.multiple_lattice}
both_solvers = pytest.mark.parametrize("solver", CONSTRUCTIONS)


@given(seeds, kinds, st.sampled_from(["prime", "fast"]))
def test_averaging_recovers_polynomials(seed, kind, sizes):
    rng = np.random.default_rng(seed)
    index_set = awkward_set(kind, rng, 100)
    lattice = ml.multiple_lattice(index_set, sizes=sizes, rng=rng)
    coefficients = complex_normal(rng, len(index_set), 2)
    values = fourier_matrix(index_set, lattice) @ coefficients
    p = ml.fit(index_set, lattice, values, solver="average")
    assert_allclose(p.coefficients, coefficients, rtol=0, atol=1e-12)


@given(seeds, kinds)
def test_averaging_is_algorithm_2(seed, kind):
    rng = np.random.default_rng(seed)
    index_set = awkward_set(kind, rng, 100)
    lattice = ml.multiple_lattice(index_set, rng=rng)
    values = rng.standard_normal(lattice.num_nodes)
    sums, counts, start = np.zeros(len(index_set), complex), np.zeros(len(index_set)), 1
    for generator, size in zip(lattice.generators, lattice.sizes, strict=True):
        spectrum = np.fft.fft([values[0], *values[start : start + size - 1]]) / size
        start += size - 1
        cells = np.array(residues(index_set, generator, size))
        isolated = np.bincount(cells)[cells] == 1
        sums += isolated * spectrum[cells]
        counts += isolated
    p = ml.fit(index_set, lattice, values, solver="average")
    assert_allclose(p.coefficients, sums / counts, rtol=0, atol=1e-13)


@given(seeds, kinds, st.integers(1, 6), st.booleans())
def test_least_squares_agrees_with_a_dense_solve(seed, kind, functions, is_real):
    rng = np.random.default_rng(seed)
    index_set = awkward_set(kind, rng, 80)
    lattice = ml.compact_lattice(index_set, rng=rng)
    values = complex_normal(rng, lattice.num_nodes, functions)
    values = values.real if is_real else values
    matrix = fourier_matrix(index_set, lattice)
    expected = np.linalg.lstsq(matrix, values, rcond=None)[0]
    p = ml.fit(index_set, lattice, values)
    assert_allclose(p.coefficients, expected, rtol=0, atol=1e-11)
    assert p.is_real == (is_real and index_set.is_symmetric)
    if lattice.num_lattices > 1:
        nodes, unknowns = matrix.shape
        residual = np.linalg.norm(matrix @ expected - values, axis=0) / np.sqrt(nodes)
        assert_allclose(p.error_estimate, residual * nodes / (nodes - unknowns), rtol=1e-5)


def test_the_rank_verdict_agrees_with_the_singular_values():
    """Lattices on the edge: even sizes, barely enough nodes, many that cannot be peeled."""
    verdicts = []
    for seed in range(300):
        rng = np.random.default_rng(seed)
        index_set = awkward_set(KINDS[3 + seed % 7], rng, 40)
        count = rng.integers(2, 6)
        sizes = np.ceil(len(index_set) * rng.uniform(0.7, 2.2, count) / count).astype(int) + 1
        lattice = random_lattice(rng, index_set.dim, sizes)
        matrix = fourier_matrix(index_set, lattice)
        full_rank = np.linalg.matrix_rank(matrix, tol=1e-9) == len(index_set)
        assert lattice.reconstructs(index_set) == full_rank, seed
        values = complex_normal(rng, lattice.num_nodes)
        if full_rank:
            expected = np.linalg.lstsq(matrix, values, rcond=None)[0]
            assert_allclose(ml.fit(index_set, lattice, values).coefficients, expected, atol=1e-9)
        else:
            with pytest.raises(ValueError, match="does not reconstruct.*Add a lattice"):
                ml.fit(index_set, lattice, values)
        verdicts.append(full_rank)
    assert 50 < sum(verdicts) < 250


@pytest.mark.parametrize("index_set", [ml.hyperbolic_cross(4, 32), ml.dyadic_cross(4, 9)])
def test_large_systems_stop_early_but_polynomials_come_back(index_set, rng):
    lattice = ml.compact_lattice(index_set, rng=0)
    transform = ml.LatticeTransform(index_set, lattice)
    coefficients = complex_normal(rng, len(index_set), 3)
    assert_allclose(
        transform.reconstruct(transform.synthesize(coefficients)), coefficients, atol=1e-12, rtol=0
    )

    noise = rng.standard_normal(lattice.num_nodes)
    exact = transform.reconstruct(noise, tolerance=0)
    residual = transform.synthesize(exact) - noise
    assert np.abs(transform.adjoint(residual)).max() < 1e-10
    early = transform.reconstruct(noise)
    assert 0 < np.linalg.norm(transform.synthesize(early - exact)) < 0.1 * np.linalg.norm(residual)


@pytest.mark.parametrize(("dim", "refinement"), [(2, 256), (4, 32), (8, 1)])
def test_noise_is_amplified_little_more_than_by_an_orthogonal_design(dim, refinement, rng):
    cross = ml.hyperbolic_cross(dim, refinement)
    lattice = ml.compact_lattice(cross, rng=1)
    p = ml.fit(cross, lattice, rng.standard_normal(lattice.num_nodes))
    assert np.linalg.norm(p.coefficients) < 1.5 * np.sqrt(len(cross) / lattice.num_nodes)


@both_solvers
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_result_scales_with_the_values(solver, scale, rng):
    cross = ml.hyperbolic_cross(4, 32)
    lattice = CONSTRUCTIONS[solver](cross, rng=0)
    values = rng.standard_normal(lattice.num_nodes)
    plain, scaled = (ml.fit(cross, lattice, s * values, solver=solver) for s in (1, scale))
    assert_allclose(scaled.coefficients / scale, plain.coefficients, atol=1e-6)
    assert scaled.error_estimate / scale == pytest.approx(plain.error_estimate, rel=1e-4)


@both_solvers
def test_workers_do_not_change_a_bit(solver, rng):
    cross = ml.hyperbolic_cross(4, 80)
    lattice = CONSTRUCTIONS[solver](cross, rng=0)
    values = rng.standard_normal(lattice.num_nodes)
    one, three = (ml.fit(cross, lattice, values, solver=solver, workers=w) for w in (1, 3))
    assert_array_equal(one.coefficients, three.coefficients)
    assert one.error_estimate == three.error_estimate


@pytest.mark.parametrize("cross", [ml.hyperbolic_cross(4, 96), ml.dyadic_cross(3, 11)])
def test_threads_that_share_a_lattice_do_not_change_a_bit(cross, rng):
    lattice = ml.compact_lattice(cross, rng=0, workers=1)
    assert_array_equal(ml.compact_lattice(cross, rng=0, workers=13).generators, lattice.generators)
    values = np.column_stack([rng.standard_normal(lattice.num_nodes), lattice.nodes()[:, 0]])
    one, many = (ml.fit(cross, lattice, values, workers=w) for w in (1, 13))
    assert_array_equal(one.coefficients, many.coefficients)
    assert_array_equal(one.error_estimate, many.error_estimate)


@both_solvers
@pytest.mark.parametrize("index_set", [ml.hyperbolic_cross(2, 128), ml.dyadic_cross(3, 8)])
@pytest.mark.parametrize("complex_batch", [0, 2])
def test_batches_may_change_between_real_and_complex(solver, index_set, complex_batch, rng):
    lattice = CONSTRUCTIONS[solver](index_set, rng=0)
    batches = [rng.standard_normal((size, 2)) for size in lattice.batch_sizes]
    batches[complex_batch] = complex_normal(rng, *batches[complex_batch].shape)
    stream = Reconstruction(index_set, lattice, solver)
    for batch in batches:
        stream.add(batch)
    whole = ml.fit(index_set, lattice, np.concatenate(batches), solver=solver)
    streamed = stream.finish()
    assert_allclose(streamed.coefficients, whole.coefficients, atol=1e-13)
    assert_allclose(streamed.error_estimate, whole.error_estimate)
    with pytest.raises(ValueError, match="finishes once"):
        stream.finish()


@both_solvers
def test_zero_values_and_constants(solver):
    cross = ml.hyperbolic_cross(3, 8)
    lattice = CONSTRUCTIONS[solver](cross, rng=0)
    p = ml.fit(cross, lattice, np.tile([0, 7], (lattice.num_nodes, 1)), solver=solver)
    assert_allclose(p.mean, [0, 7], atol=1e-13)
    assert_allclose(p.error_estimate, 0, atol=1e-13)


def test_interpolation_leaves_no_estimate(rng):
    assert ml.fit(ml.l1_ball(1, 4), ml.Lattice([1], 9), rng.random(9)).error_estimate is None
    assert (
        ml.fit([[0], [1], [2], [3]], ml.Lattice([[1], [1]], [2, 3]), rng.random(4)).error_estimate
        is None
    )


def test_any_layout_of_values_works_and_is_left_alone(rng):
    cross = ml.hyperbolic_cross(2, 8)
    lattice = ml.compact_lattice(cross, rng=0)
    values = rng.integers(0, 100, (lattice.num_nodes, 2)).astype(float)
    values.flags.writeable = False
    expected = ml.fit(cross, lattice, values).coefficients
    strided = np.repeat(values, 2, axis=0)[::2]
    forms = [
        values.tolist(),
        np.asfortranarray(values),
        strided,
        values.astype(np.uint8),
        values.astype(">f4"),
    ]
    for form in forms:
        assert_array_equal(ml.fit(cross.frequencies, lattice, form).coefficients, expected)


@both_solvers
@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, np.nan)])
@pytest.mark.parametrize("row", [0, 1, 150])
def test_a_value_that_is_not_finite_is_named(solver, bad, row):
    cross = ml.hyperbolic_cross(2, 8)
    lattice = CONSTRUCTIONS[solver](cross, rng=0)
    values = np.zeros((lattice.num_nodes, 2), type(bad))
    values[row, 1] = bad
    with pytest.raises(ValueError, match=rf"values\[{row}, 1\] is"):
        ml.fit(cross, lattice, values, solver=solver)


def test_bad_input_is_named(monkeypatch):
    cross = ml.hyperbolic_cross(2, 128)
    lattice = ml.compact_lattice(cross, rng=0)
    values = np.ones(lattice.num_nodes)
    with pytest.raises(ValueError, match="values must have shape"):
        ml.fit(cross, lattice, values[1:])
    with pytest.raises(ValueError, match='collides with another.*solver="least_squares"'):
        ml.fit(cross, lattice, values, solver="average")
    with pytest.raises(ValueError, match="solver must be one of"):
        ml.fit(cross, lattice, values, solver="qr")
    with pytest.raises(ValueError, match="tolerance must be at least 0"):
        ml.fit(cross, lattice, values, tolerance=-1)
    with pytest.raises(TypeError, match="lattice must be a Lattice"):
        ml.fit(cross, None, values)
    with pytest.raises(TypeError, match="values must hold numbers"):
        ml.fit(cross, lattice, values.astype(str))
    with pytest.raises(ValueError, match="too large"):
        ml.fit(cross, lattice, values * 1e308)
    monkeypatch.setenv("MULTILATTICE_MEMORY_LIMIT", "50000")
    with pytest.raises(MemoryError, match=r"fitting 3,093 frequencies .* would need [\d.]+ KiB"):
        ml.fit(cross, lattice, values)


@pytest.mark.parametrize("method", ["compact", "multiple", "single"])
@pytest.mark.parametrize(
    ("function", "dim", "refinement"),
    [("g34", 2, 32), ("g34", 4, 32), ("g3", 6, 64), ("g3", 10, 16), ("kink", 4, 8)],
)
def test_the_error_estimate_is_near_the_true_error(method, function, dim, refinement):
    problem = PaperProblem(function, dim, refinement)
    f = problem.test_function()
    p = ml.approximate(f, problem.index_set(), method=method, rng=0)
    assert p.error_estimate == pytest.approx(ml.sampling_error(p, f, relative=False), rel=0.25)


@pytest.mark.parametrize(
    "row",
    [
        r
        for r in published_rows()
        if r.scheme == "multiple" and 5_000 <= r.num_frequencies <= 50_000
    ],
    ids=lambda row: f"{row.function}-{row.dim}-{row.refinement}",
)
def test_the_default_is_nearly_optimal_on_three_samples_per_frequency(row):
    f, cross = row.test_function(), row.index_set()
    p = ml.approximate(f, cross, rng=0)
    error = ml.sampling_error(p, f, relative=False)
    assert p.num_samples <= 3 * len(cross)
    assert error <= 1.35 * ml.truncation_error(cross, f, relative=False)
    assert p.error_estimate == pytest.approx(error, rel=0.25)


def test_the_published_error_from_a_tenth_of_the_samples():
    f, cross = ml.testfunctions.G34(4), ml.hyperbolic_cross(4, 560)
    p = ml.approximate(f, cross, lattice=ml.compact_lattice(cross, oversampling=2.4, rng=0))
    assert p.num_samples <= 3_030_629
    assert ml.sampling_error(p, f) <= 1.99e-8


@pytest.mark.slow
def test_a_failure_to_converge_is_an_error(rng):
    # Two coprime sizes M and M + 1 determine 2M neighbours, but only along one long chain.
    interval, lattice = np.arange(60_000)[:, None], ml.Lattice([[1], [1]], [30_000, 30_001])
    with pytest.raises((ValueError, RuntimeError), match="ill-conditioned.*Add a lattice"):
        ml.fit(interval, lattice, rng.standard_normal(lattice.num_nodes), workers=1)
