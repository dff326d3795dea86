import itertools
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from oracles import KINDS, awkward_set

import multilattice as ml
from multilattice._paper.published import published_rows


def test_every_published_size_is_matched():
    for row in published_rows():
        if row.function == "kink":
            size = len(row.index_set())
        else:
            step = 2 if row.function == "g3" else 1
            size = ml.hyperbolic_cross_size(row.dim, row.refinement, step=step)
        assert size == row.num_frequencies, row


def inside(k, refinement, shape, weights):
    """The definition in exact fractions, raised to the shape's denominator."""
    product = math.prod(max(1, abs(x) / w) for x, w in zip(k, weights, strict=True))
    norm = Fraction(max(1, sum(map(abs, k))))
    top, bottom = shape.as_integer_ratio()
    return product**bottom <= norm**top * Fraction(refinement) ** (bottom - top)


@given(
    weights=st.lists(st.sampled_from(["1", "1", "0.3", "0.5", "1.9", "2"]), min_size=1, max_size=3),
    refinement=st.sampled_from([1, 2, 2.5, 3, 4]),
    shape=st.sampled_from(["-3", "-1", "-1/2", "0", "1/4", "1/3", "1/2"]),
    step=st.integers(1, 3),
)
def test_crosses_match_their_definition(weights, refinement, shape, step):
    weights, shape = [Fraction(w) for w in weights], Fraction(shape)
    options = {"shape": float(shape), "step": step, "weights": [float(w) for w in weights]}
    cross = ml.hyperbolic_cross(len(weights), refinement, **options)
    box = itertools.product(*(range(0, largest + 4 * step, step) for largest in cross.max_abs))
    corner = [k for k in box if inside(k, refinement, shape, weights)]
    expected = {signed for k in corner for signed in itertools.product(*({x, -x} for x in k))}
    assert cross.frequencies.tolist() == sorted(map(list, expected))
    assert ml.hyperbolic_cross_size(len(weights), refinement, **options) == len(expected)


@pytest.mark.parametrize("shape", [-7.3, -1, 0.1, 1 / 3, 0.9, 0.999])
def test_the_ends_of_the_axes_are_inside_despite_rounding(shape):
    for refinement in range(1, 200):
        assert ml.hyperbolic_cross_size(1, refinement, shape=shape) == 2 * refinement + 1


def test_l1_balls_and_dyadic_crosses_match_their_definitions():
    cube = list(itertools.product(range(-8, 9), repeat=3))
    ball = [list(k) for k in cube if sum(map(abs, k)) <= 5]
    assert ml.l1_ball(3, 5.5).frequencies.tolist() == ball
    assert ml.hyperbolic_cross(3, 5, shape=-np.inf).frequencies.tolist() == ball

    def level(k):
        return 0 if k == 0 else next(j for j in range(1, 9) if -(2 ** (j - 1)) < k <= 2 ** (j - 1))

    dyadic = [list(k) for k in cube if sum(map(level, k)) <= 4]
    assert ml.dyadic_cross(3, 4).frequencies.tolist() == dyadic


def test_counts_are_exact_beyond_64_bits_and_in_many_dimensions():
    assert ml.hyperbolic_cross_size(200, 2) == 3**200 + 200 * 2 * 3**199
    assert len(ml.l1_ball(4096, 1)) == 8193
    assert len(ml.hyperbolic_cross(1000, 2, step=2)) == 2001


def test_l1_balls_of_any_size_are_counted():
    radius = 10**9
    assert ml.hyperbolic_cross_size(2, radius, shape=-np.inf) == 2 * radius * (radius + 1) + 1
    walked = ml.hyperbolic_cross_size(90, 200.5, shape=-1e101, step=3)
    assert ml.hyperbolic_cross_size(90, 200.5, shape=-np.inf, step=3) == walked > 2**128


def test_many_light_variables_are_counted_at_once():
    # Only one of them at a time can leave zero.
    weights = np.random.default_rng(0).uniform(0.001, 0.03, 4096)
    expected = 1 + 2 * int(np.floor(1000 * weights).sum())
    assert ml.hyperbolic_cross_size(4096, 1000, weights=weights) == expected


@pytest.mark.parametrize(
    ("dim", "options"),
    [(20, {}), (4096, {"shape": 0.3, "step": 2, "weights": np.arange(1, 4097) ** -1.1})],
)
def test_a_cross_far_too_large_is_refused_with_a_lower_bound(dim, options):
    with pytest.raises(ValueError, match=r"at least \S+ frequencies, too many.*refinement"):
        ml.hyperbolic_cross_size(dim, 10**9, **options)
    with pytest.raises(MemoryError, match=r"at least \S+ frequencies"):
        ml.hyperbolic_cross(dim, 10**9, **options)


@pytest.mark.parametrize("largest", [127, 128, 32767, 32768])
def test_coordinates_at_the_edges_of_the_storage_types(largest):
    assert_array_equal(ml.l1_ball(1, largest).frequencies[:, 0], np.arange(-largest, largest + 1))
    assert not ml.IndexSet([[-largest]]).is_symmetric


@given(st.integers(0, 2**32), st.sampled_from(KINDS))
def test_the_callers_order_is_kept(seed, kind):
    rng = np.random.default_rng(seed)
    rows = rng.permutation(awkward_set(kind, rng, 60).frequencies)
    index_set = ml.IndexSet(rows)
    assert_array_equal(np.asarray(index_set), rows)
    assert [index_set.index(k) for k in rows] == list(range(len(rows)))
    members = set(map(tuple, rows.tolist()))
    assert [-k in index_set for k in rows] == [tuple(-k) in members for k in rows]
    assert index_set.is_symmetric == all(tuple(-k) in members for k in rows)
    assert pickle.loads(pickle.dumps(index_set)) == index_set


def test_a_large_shuffled_set_is_sorted_correctly(rng):
    cross = ml.hyperbolic_cross(4, 128)
    order = rng.permutation(len(cross))
    shuffled = ml.IndexSet(cross.frequencies[order])
    assert shuffled.is_symmetric
    assert shuffled != cross
    assert [shuffled.index(cross.frequencies[i]) for i in order[:99]] == list(range(99))


def test_any_spelling_of_integers_works():
    rows = np.array([[3, 0], [1, 2], [0, 7]])
    forms = [rows.tolist(), np.asfortranarray(rows), np.repeat(rows, 2, 1)[:, ::2]]
    forms += [rows.astype(t) for t in (np.uint8, np.uint64, ">i2", np.float16, float, object)]
    for form in forms:
        assert ml.IndexSet(form).frequencies.tolist() == rows.tolist()
    assert all(k not in ml.IndexSet(rows) for k in ([3], [3, 0.5], "ab", [2**70, 0], [259, 0]))


def test_it_is_immutable_and_standard_sets_pickle_small():
    cross = ml.hyperbolic_cross(3, 100, weights=[1, 0.5, 0.25])
    with pytest.raises(ValueError, match="read-only"):
        cross.frequencies[0] = 0
    assert len(pickle.dumps(cross)) < 1000
    assert pickle.loads(pickle.dumps(cross)) == cross


@pytest.mark.parametrize(
    ("frequencies", "message"),
    [
        ([], "frequencies is empty"),
        ([1, 2], r"must have shape \(n, dim\)"),
        ([[1, 2], [3]], "rectangular"),
        ([[1, 2.5]], r"frequencies\[0, 1\] is 2.5"),
        ([[np.nan]], "is nan"),
        ([[1j]], "must hold integers"),
        ([[1, 2], [0, 0], [1, 2]], r"rows 0 and 2 are both \(1, 2\)"),
        ([[0], [2**31]], "row 1 holds 2147483648"),
        ([[2**80]], "frequencies must be at most"),
        (np.zeros((1, 4097), int), "past the limit"),
        (np.broadcast_to(np.int8(0), (2**31, 2)), "past the limit"),
    ],
)
def test_bad_frequencies_are_named(frequencies, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ml.IndexSet(frequencies)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dim": 0}, "dim must be at least 1"),
        ({"dim": 2.5}, "dim must be an integer"),
        ({"refinement": 0.5}, "refinement must be at least 1"),
        ({"shape": 1}, "shape must be below 1"),
        ({"shape": np.nan}, "shape must be finite"),
        ({"step": 0}, "step must be at least 1"),
        ({"weights": [1]}, r"weights must have shape \(2,\)"),
        ({"weights": [1, 0]}, "weights must be positive"),
        ({"weights": [1, 2e9]}, "coordinates beyond the limit"),
    ],
)
def test_bad_cross_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        ml.hyperbolic_cross(**{"dim": 2, "refinement": 4, **options})


@pytest.mark.parametrize(
    "build",
    [
        lambda: ml.hyperbolic_cross(30, 64),
        lambda: ml.hyperbolic_cross(6, 2e9),
        lambda: ml.hyperbolic_cross(3, 1e9, shape=0.3),
        lambda: ml.l1_ball(1000, 10**6),
        lambda: ml.dyadic_cross(20, 31),
    ],
)
def test_a_set_too_large_is_refused_with_its_need(build):
    with pytest.raises(MemoryError, match="frequencies would need"):
        build()
