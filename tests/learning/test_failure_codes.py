"""A solver's code for a failed run is never fitted in silence, and can be named."""

import pickle

import numpy as np
import pytest

import multilattice as ml
from multilattice._base.failure_codes import spelled, suspected_codes

BOX = [(0, 1), (0, 1)]
CODES = [-9999, -999.25, 99999, -32768, 1e30, -1e30, 9.99e99, 9.969209968386869e36, 1e6, -12345]
SKIPPING = {"on_failure": "skip", "model": "sparse", "rng": 0}


def head(x):
    return x[..., 1] + 3 * x[..., 0] ** 2  # Its mean is 1.5.


def coded(x, code=-9999):
    return np.where(x[..., 0] * 1e6 % 1 < 0.15, code, head(x))


def found(values):
    return sorted(suspect.value for suspect in suspected_codes(values))


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize(("size", "count"), [(20, 2), (100, 10), (100, 70), (20_000, 3)])
def test_a_repeated_code_is_found_with_its_rows(code, size, count, rng):
    values, rows = head(rng.random((size, 2))), np.sort(rng.choice(size, count, replace=False))
    values[rows] = code
    (suspect,) = suspected_codes(np.column_stack([rng.random(size), values]))
    assert (suspect.value, suspect.output, suspect.rows.tolist()) == (code, 1, rows.tolist())


def test_a_field_has_the_codes_of_its_outputs(rng):
    field = rng.normal(size=(60, 200)) * 10.0 ** rng.integers(0, 6, 200)
    for column in field.T[::2]:
        column[rng.integers(0, 60, rng.integers(1, 6))] = rng.choice([*CODES, 500, np.nan])
    together = [(suspect.output, suspect.value) for suspect in suspected_codes(field)]
    alone = [(output, code) for output, column in enumerate(field.T) for code in found(column)]
    assert sorted(together) == alone != []


def test_codes_are_found_beside_each_other_and_among_large_values(rng):
    codes = [-9999.0, -8888.0, 1e30]
    assert found(np.concatenate([rng.random(50), codes, codes, [np.nan]])) == codes
    assert found(np.append(rng.uniform(0, 1e7, 50), [-9999] * 2)) == [-9999]
    assert found(np.append(rng.normal(0, 1e5, 50), [-9999] * 4)) == [-9999]
    assert found(np.append(rng.lognormal(0, 5, 50), [1e30] * 2) + 0j) == [1e30]
    assert found(np.full(10, -9999.0)) == [-9999]


@pytest.mark.parametrize(
    "f",
    [
        lambda a, b: np.clip(3 * a + b, 1, 2.5),
        lambda a, b: np.clip(3000 * (a - b), -999, 999),
        lambda a, b: np.minimum(2e21 * (a + b), 1e21),
        lambda a, b: 250 * np.tanh(80 * (a - b)),
        lambda a, b: 1 / (1 + np.exp(-300 * (a - 0.5))),
        lambda a, b: (a > 0.4) * (500 + b),
        lambda a, b: 1000.0 * (a > 0.9),
        lambda a, b: np.round(9900 + 200 * a * b),
        lambda a, b: 0 * a + 1e30,
    ],
)
def test_plateaus_are_no_codes(f, rng):
    for size in (30, 100, 1000, 10_000) * 5:
        assert found(f(*rng.random((2, size)))) == []


@pytest.mark.filterwarnings("ignore::multilattice.ConvergenceWarning")
@pytest.mark.parametrize("code", [-9999.0, 9.99e99])
def test_every_door_names_the_code(code):
    def f(x):
        return np.where(np.sin(1e4 * x.sum(axis=1)) > 0.9, code, head(x))

    cross, learner = ml.hyperbolic_cross(2, 16), ml.Learner(BOX, model="sparse", rng=0)
    lattice = ml.compact_lattice(cross, rng=0)
    learner.tell(f(learner.ask(60)))
    for door in (
        lambda: learner.approximation,
        lambda: ml.learn(f, BOX, max_samples=100, **SKIPPING),
        lambda: ml.fit(cross, lattice, f(lattice.nodes())),
        lambda: ml.approximate(f, cross, rng=0),
        lambda: ml.approximate(f, cross, lattice=ml.Lattice([1, 521], 2**18 + 3)),
        lambda: ml.approximate(f, ml.dyadic_cross(2, 5), method="sparse_grid"),
    ):
        with pytest.warns(UserWarning, match="looks like a code for a failed run") as caught:
            door()
        assert str(caught[0].message).startswith(f"{spelled(code)} (")


def test_a_named_code_is_a_gap_in_its_own_output_whenever_it_was_told(tmp_path):
    learner = ml.Learner(BOX, model="sparse", rng=0)
    x = learner.ask(100)
    values = np.column_stack([coded(x, np.float32(1e30)), x[:, 1]])
    learner.tell(values[:50], runs=range(50))
    learner.failure_codes = [1e30, -9999]
    ml.save(tmp_path / "study.npz", pickle.loads(pickle.dumps(learner)))
    learner = ml.load(tmp_path / "study.npz")
    learner.tell(values, points=x)
    assert learner.failure_codes == (-9999, 1e30)
    assert np.array_equal(learner.values, np.where(values > 9, np.nan, values), equal_nan=True)
    assert learner.failed.tolist() == np.flatnonzero(values[:, 0] > 9).tolist() != []
    assert learner.approximation.mean == pytest.approx([1.5, 0.5])


@pytest.mark.filterwarnings("ignore:-9999")
def test_a_study_of_nothing_but_codes_can_be_mended():
    learner = ml.Learner(BOX, model="sparse", rng=0)
    x = learner.ask(40)
    learner.tell(np.full(len(x), -9999))
    assert learner.approximation.mean == pytest.approx(-9999)
    learner.failure_codes = -9999
    with pytest.raises(ValueError, match="every run so far has failed"):
        _ = learner.approximation
    learner = pickle.loads(pickle.dumps(learner))
    learner.tell(head(x))
    assert learner.approximation.mean == pytest.approx(1.5)


@pytest.mark.parametrize("vectorized", [True, False])
def test_learn_treats_a_named_code_as_on_failure_says(vectorized):
    options = {**SKIPPING, "failure_codes": -9999, "vectorized": vectorized}
    with pytest.warns(UserWarning, match="f failed at .* the failure code -9999 at x"):
        assert ml.learn(coded, BOX, **options).mean == pytest.approx(1.5)
    with pytest.raises(ValueError, match="the failure code -9999 at x") as caught:
        ml.learn(coded, BOX, **options | {"on_failure": "raise"})
    kept = caught.value.learner
    assert not len(kept.failed)
    assert np.nanmin(kept.values) >= 0


def test_a_function_that_now_gives_only_codes_spends_no_budget():
    learner = ml.Learner(BOX, failure_codes=-9999, model="sparse", rng=0)
    learner.tell(head(learner.ask(20)))
    learner.ask(200)
    with pytest.raises(ValueError, match="the failure code -9999"):
        learner.run(lambda x: np.full(len(x), -9999), on_failure="skip", max_samples=200)
    assert not len(learner.failed)


def test_a_checkpoint_is_mended_by_naming_the_code(tmp_path):
    options = {**SKIPPING, "checkpoint": tmp_path, "rtol": 0, "max_samples": 100}
    with pytest.warns(UserWarning, match=r"failure_codes=\[-9999\]"):
        ml.learn(coded, BOX, **options)
    with pytest.warns(UserWarning, match="f failed at"):
        assert ml.learn(coded, BOX, failure_codes=[-9999], **options).mean == pytest.approx(1.5)


@pytest.mark.parametrize("codes", ["-9999", [np.nan], [[1, 2]], 1j])
def test_codes_must_be_finite_numbers(codes):
    with pytest.raises((TypeError, ValueError), match="failure_codes"):
        ml.Learner(BOX, failure_codes=codes)
