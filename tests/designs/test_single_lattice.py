import _thread
import itertools
import math
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multilattice as ml
from multilattice import _core
from multilattice._paper.published import published_rows

STRATEGIES = ["smallest", "stack", "search", "random"]
SINGLE_ROWS = [row for row in published_rows() if row.scheme == "single"]
LARGEST = 2**31 - 1


def dot(k, z):
    return sum(a * b for a, b in zip(k, z, strict=True))


def separates(values, modulus):
    return len({value % modulus for value in values}) == len(values)


def smallest_modulus(values):
    return next(m for m in itertools.count(len(values)) if separates(values, m))


def by_definition(rows, strategy):
    """The strategies "stack" and "search" in Python integers, trying everything in turn."""
    generator, size = [], 1
    for s in range(len(rows[0])):
        projections = {tuple(row[: s + 1]) for row in rows}
        component = size
        if s > 0 and strategy == "search":
            modulus = size * smallest_modulus({k[s] for k in projections})
            component = next(
                z
                for z in itertools.count()
                if separates([dot(k, [*generator, z]) for k in projections], modulus)
            )
        generator.append(component)
        size = smallest_modulus([dot(k, generator) for k in projections])
    return ml.Lattice([z % size for z in generator], size)


def assert_collision_free(lattice, frequencies):
    (generator,), (size,) = lattice.generators.tolist(), lattice.sizes.tolist()
    assert separates([dot(k, generator) for k in np.asarray(frequencies).tolist()], size)


@st.composite
def scattered_rows(draw):
    bound = draw(st.sampled_from([1, 4, 1000, LARGEST]))
    row = st.tuples(*[st.integers(-bound, bound)] * draw(st.integers(1, 6)))
    return draw(st.lists(row, min_size=1, max_size=30, unique=True))


def scattered(rng, count, dim, bound):
    return np.unique(rng.integers(-bound, bound + 1, (count, dim)), axis=0)


def intractable(rng):
    return np.column_stack([np.arange(100_000) // 20, rng.integers(0, LARGEST, 100_000)])


def row_name(row):
    return f"{row.function}-{row.dim}-{row.refinement}"


@pytest.mark.parametrize("strategy", ["stack", "search"])
@given(scattered_rows())
def test_scattered_sets_follow_the_definition(strategy, rows):
    assert ml.single_lattice(rows, strategy=strategy) == by_definition(rows, strategy)


@pytest.mark.parametrize("strategy", ["stack", "search"])
@pytest.mark.parametrize(
    "build",
    [
        lambda: ml.hyperbolic_cross(3, 6),
        lambda: ml.hyperbolic_cross(4, 12, step=2),
        lambda: ml.hyperbolic_cross(3, 12, weights=[1, 0.6, 0.35]),
        lambda: ml.hyperbolic_cross(2, 10, shape=-0.5),
        lambda: ml.dyadic_cross(4, 4),
        lambda: ml.l1_ball(4, 3),
        lambda: ml.l1_ball(3, 4).frequencies * [3, 1, 10] + [7, -2, 5],
        lambda: ml.l1_ball(3, 4).frequencies + (LARGEST - 4),
        lambda: np.insert(ml.l1_ball(2, 9).frequencies, [0, 1], 5, axis=1),
    ],
)
def test_structured_sets_follow_the_definition(strategy, build):
    rows = np.asarray(build()).tolist()
    assert ml.single_lattice(rows, strategy=strategy) == by_definition(rows, strategy)


@given(scattered_rows())
def test_smallest_beats_stack_and_search(rows):
    lattice = ml.single_lattice(rows)
    assert_collision_free(lattice, rows)
    for strategy in ["stack", "search"]:
        assert lattice.num_nodes <= ml.single_lattice(rows, strategy=strategy).num_nodes


@given(scattered_rows(), st.integers(0, 99))
def test_random_is_collision_free(rows, seed):
    assert_collision_free(ml.single_lattice(rows, strategy="random", rng=seed), rows)


def test_random_follows_its_seed_and_halves_far_below_the_safe_size():
    cross = ml.hyperbolic_cross(4, 16)
    first, again, other = (ml.single_lattice(cross, strategy="random", rng=s) for s in [1, 1, 2])
    assert first == again != other
    assert first.num_nodes < len(cross) ** 2 / 100


def test_random_leaves_primes_that_divide_a_difference():
    rows = [[0], [2 * 3 * 5 * 7 * 11 * 13 * 17 * 19 * 23]]
    assert ml.single_lattice(rows, strategy="random", rng=0).num_nodes == 29


@pytest.mark.parametrize("row", [row for row in SINGLE_ROWS if row.exact_with], ids=row_name)
def test_published_sizes_and_errors(row):
    index_set, f = row.index_set(), row.test_function()
    lattice = ml.single_lattice(index_set, strategy=row.exact_with)
    assert lattice.num_nodes == row.num_samples
    p = ml.fit(index_set, lattice, f(lattice.nodes()))
    for norm, published in [("wiener", row.error_wiener), ("l2", row.error_l2)]:
        if published is not None:
            assert ml.sampling_error(p, f, norm) == pytest.approx(published, rel=2e-3, abs=0)


def test_default_needs_fewer_nodes_than_published():
    ratios = [
        ml.single_lattice(row.index_set()).num_nodes / row.num_samples
        for row in SINGLE_ROWS
        if row.num_samples <= 20_000
    ]
    assert math.prod(ratios) ** (1 / len(ratios)) < 0.9


@pytest.mark.parametrize("strategy", STRATEGIES)
class TestEveryStrategy:
    @pytest.mark.parametrize("row", [[0], [0, 0, 0], [-LARGEST, 5, LARGEST]])
    def test_one_frequency_needs_one_node(self, strategy, row):
        assert ml.single_lattice([row], strategy=strategy, rng=0).num_nodes == 1

    def test_huge_scattered_frequencies(self, strategy, rng):
        rows = scattered(rng, 200, 8, LARGEST)
        assert_collision_free(ml.single_lattice(rows, strategy=strategy, rng=0), rows)

    @pytest.mark.slow
    def test_a_thousand_dimensions(self, strategy, rng):
        for rows in [ml.l1_ball(1000, 1), scattered(rng, 25, 1000, LARGEST)]:
            assert_collision_free(ml.single_lattice(rows, strategy=strategy, rng=0), rows)

    @pytest.mark.slow
    def test_a_cross_with_a_far_outlier(self, strategy):
        rows = np.vstack([ml.hyperbolic_cross(4, 16), [5, LARGEST, 0, 2**30]])
        assert_collision_free(ml.single_lattice(rows, strategy=strategy, rng=0), rows)

    def test_a_long_axis(self, strategy):
        lattice = ml.single_lattice(ml.l1_ball(1, 100_000), strategy=strategy, rng=0)
        assert 200_001 <= lattice.num_nodes <= (400_100 if strategy == "random" else 200_001)

    def test_workers_and_order_do_not_matter(self, strategy, rng):
        for rows in [ml.hyperbolic_cross(4, 16).frequencies, scattered(rng, 600, 3, 40)]:
            expected = ml.single_lattice(rows, strategy=strategy, rng=3, workers=1)
            shuffled = rng.permutation(rows)
            assert ml.single_lattice(shuffled, strategy=strategy, rng=3, workers=3) == expected


def test_ctrl_c_stops_a_search_that_would_take_hours(rng):
    rows = ml.IndexSet(intractable(rng))
    timer = threading.Timer(0.2, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        ml.single_lattice(rows)
    timer.join()


@pytest.mark.slow
def test_progress_rises(rng):
    class EnoughError(Exception):
        pass

    fractions = []

    def monitor(fraction):
        fractions.append(fraction)
        if len(set(fractions)) == 4:
            raise EnoughError

    native = ml.IndexSet(intractable(rng))._native
    with pytest.raises(EnoughError):
        _core.single_lattice(native, _core.SingleStrategy.stack, 0, 2, monitor)
    assert fractions == sorted(fractions)
    assert 0 <= fractions[0] < fractions[-1] <= 1


def test_progress_bar_only_on_request(capsys):
    ml.single_lattice([[1, 2], [3, 4]])
    assert capsys.readouterr().err == ""
    ml.single_lattice([[1, 2], [3, 4]], progress=True)
    assert "single lattice" in capsys.readouterr().err


@pytest.mark.parametrize("options", [{"strategy": "best"}, {"workers": 0}, {"rng": "seed"}])
def test_bad_options_are_named(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        ml.single_lattice([[0], [1]], **options)


def test_too_little_memory_is_refused(monkeypatch):
    cross = ml.hyperbolic_cross(6, 32)
    monkeypatch.setenv("MULTILATTICE_MEMORY_LIMIT", "1000000")
    with pytest.raises(MemoryError, match="single lattice"):
        ml.single_lattice(cross)
