import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import KINDS, awkward_set, complex_normal, residues

import multilattice as ml


def primes_after(number):
    while True:
        number += 1
        if number > 1 and all(number % d for d in range(2, math.isqrt(number) + 1)):
            yield number


def test_the_lattice_sizes_are_the_papers():
    cross = ml.hyperbolic_cross(4, 512)
    lattices = (ml.multiple_lattice(cross, rng=seed) for seed in range(30))
    lattice = next(lattice for lattice in lattices if lattice.num_lattices == 14)
    assert lattice.num_nodes == 30_306_295


@given(st.integers(0, 2**32), st.sampled_from(KINDS), st.sampled_from([1.2, 2, 3.5]))
def test_algorithm_1_takes_admissible_primes_and_only_useful_draws(seed, kind, factor):
    rng = np.random.default_rng(seed)
    rows = awkward_set(kind, rng, 100).frequencies
    lattice = ml.multiple_lattice(rows, size_factor=factor, rng=rng)
    primes = primes_after(int(factor * (len(rows) - 1)))
    admissible = (p for p in primes if len(np.unique(rows % p, axis=0)) == len(rows))
    covered = np.zeros(len(rows), bool)
    for generator, size in zip(lattice.generators, lattice.sizes, strict=True):
        assert size == next(admissible)
        cells = np.array(residues(rows, generator, size))
        isolated = np.bincount(cells)[cells] == 1
        assert (isolated & ~covered).any()
        covered |= isolated
    assert covered.all()


def test_reaching_the_limit_on_lattices_is_an_error():
    # With c = 20 and delta = 0.99, five frequencies get one lattice.
    rows = [[0, 0], [1, 5], [7, 2], [3, 9], [4, 4]]
    failures = 0
    for seed in range(100):
        try:
            lattice = ml.multiple_lattice(rows, size_factor=20, failure_probability=0.99, rng=seed)
        except RuntimeError as error:
            assert "failure_probability" in str(error)
            failures += 1
        else:
            assert lattice.isolation_counts(rows).tolist() == [1] * 5
    assert 0 < failures < 40


@pytest.mark.parametrize("step", [1, 2, 3, 10])
def test_fast_sizes_are_one_smooth_size_coprime_to_the_step(step):
    cross = ml.hyperbolic_cross(3, 40 * step, step=step)
    lattice = ml.multiple_lattice(cross, sizes="fast", rng=0)
    (size,) = set(lattice.sizes.tolist())
    assert 30030**20 % size == 0
    assert math.gcd(size, step) == 1
    assert lattice.isolation_counts(cross).all()


@pytest.mark.parametrize("construct", [ml.multiple_lattice, ml.compact_lattice])
def test_a_seed_gives_one_lattice_whatever_workers_is(construct):
    cross = ml.hyperbolic_cross(4, 128)
    assert len({construct(cross, rng=5, workers=workers) for workers in (1, 2, 5, -1)}) == 1
    generator = np.random.default_rng(5)
    assert construct(cross, rng=generator) == construct(cross, rng=5)
    assert construct(cross, rng=generator) != construct(cross, rng=5)


def test_compact_lattices_recover_polynomials_on_awkward_sets(request):
    for seed in range(request.config.getoption("random_sets")):
        rng = np.random.default_rng(seed)
        kind = KINDS[seed % len(KINDS)]
        index_set = awkward_set(kind, rng, 1000 if kind == "wide" else 30_000)
        lattice = ml.compact_lattice(index_set, rng=rng)
        assert lattice.num_nodes <= max(3 * len(index_set), 30), seed
        transform = ml.LatticeTransform(index_set, lattice)
        coefficients = complex_normal(rng, len(index_set))
        recovered = transform.reconstruct(transform.synthesize(coefficients))
        assert np.abs(recovered - coefficients).max() < 1e-11, seed


@pytest.mark.parametrize("oversampling", [1, 1.5, 2, 5, 40])
def test_oversampling_is_exceeded_only_below_the_peeling_threshold(oversampling, rng):
    cross = ml.hyperbolic_cross(4, 32)
    lattice = ml.compact_lattice(cross, oversampling=oversampling, rng=0)
    assert 0.85 * oversampling <= lattice.num_nodes / len(cross) <= max(oversampling, 1.5)
    transform = ml.LatticeTransform(cross, lattice)
    coefficients = complex_normal(rng, len(cross))
    assert (
        np.abs(transform.reconstruct(transform.synthesize(coefficients)) - coefficients).max()
        < 1e-11
    )


@pytest.mark.parametrize(
    ("construct", "options", "message"),
    [
        (ml.multiple_lattice, {"size_factor": 1}, "size_factor must be above 1"),
        (ml.multiple_lattice, {"size_factor": 1e30}, "size_factor must"),
        (ml.multiple_lattice, {"failure_probability": 0}, "failure_probability must be above 0"),
        (ml.multiple_lattice, {"sizes": "even"}, "sizes must be one of"),
        (ml.multiple_lattice, {"workers": 0}, "workers must not be zero"),
        (ml.compact_lattice, {"oversampling": 0.5}, "oversampling must be at least 1"),
        (ml.compact_lattice, {"oversampling": np.nan}, "oversampling must be finite"),
        (ml.compact_lattice, {"oversampling": 1e15}, "oversampling asks for more"),
        (ml.compact_lattice, {"rng": -1}, "rng must be"),
    ],
)
def test_bad_options_are_named(construct, options, message):
    with pytest.raises(ValueError, match=message):
        construct(ml.l1_ball(2, 2), **options)
