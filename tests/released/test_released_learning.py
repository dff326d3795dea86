"""What `learn` stored in a release still opens. `record_learning.py` wrote the release's folder."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from record_learning import BOX, POINTS, VARIABLES, facts, shares, slope, torque

import multilattice as ml

RELEASE = Path(__file__).parent / "1452e58"
RESULTS = ["sparse", "products", "complex_products", "periodic"]
with np.load(RELEASE / "expected.npz") as file:
    EXPECTED = dict(file)


@pytest.fixture(scope="module")
def objects():
    pytest.importorskip("numpy._core", reason="NumPy 1.26.0 cannot read the pickles of NumPy 2")
    return pickle.loads((RELEASE / "objects.pickle").read_bytes())


def assert_as_recorded(name, found):
    for fact, value in found.items():
        assert_allclose(value, EXPECTED[f"{name}.{fact}"], rtol=1e-9, atol=1e-12, err_msg=fact)


@pytest.mark.parametrize("name", RESULTS)
def test_an_archive_is_the_same_function(name):
    assert_as_recorded(name, facts(ml.load(RELEASE / f"{name}.npz")))


@pytest.mark.parametrize("name", RESULTS)
def test_pickled_results_and_indices_are_the_same(name, objects):
    assert_as_recorded(name, facts(objects["results"][name]))
    assert_as_recorded(name, shares(objects["indices"][name]))
    assert_as_recorded(name, shares(pickle.loads(pickle.dumps(objects["indices"][name]))))


def test_the_other_pickles_load(objects):
    p = ml.load(RELEASE / "sparse.npz")
    assert objects["variables"] == p.variables
    assert objects["table"].ppf(0.5) == pytest.approx(2.5)
    assert objects["history"].num_samples.tolist() == p.history.num_samples.tolist()
    assert objects["index_set"] == p.index_set
    assert objects["lattice"] == ml.Lattice([1, 5], 13)
    assert objects["given"](0.0) == 5
    assert objects["periodic"] == VARIABLES["angle"]
    assert isinstance(objects["warning"], ml.ConvergenceWarning)
    assert all(item is getattr(ml, name) for name, item in objects["functions"].items())
    assert all(item is getattr(ml.plot, name) for name, item in objects["plots"].items())


@pytest.mark.parametrize("name", ["half_told", "pickled", "on_a_box"])
def test_a_half_told_study_goes_on(name, request):
    if name == "pickled":
        name, learner = "half_told", copy_of(request.getfixturevalue("objects")["learner"])
    else:
        learner = ml.load(RELEASE / f"{name}.npz")
    f, points = torque if name == "half_told" else slope, EXPECTED[f"{name}.points"]
    assert learner.num_samples == len(points) - len(points[::3])
    learner.tell(f(points[:15:3]))  # The last ask
    assert_allclose(learner.ask(), points[15::3], rtol=1e-12)
    learner.tell(f(points), points=points)  # It would refuse a stored value that had changed.
    assert learner.num_samples == len(points)
    x = POINTS[:1] if name == "half_told" else np.mean(BOX, axis=1, keepdims=True).T
    assert_allclose(learner.approximation(x), f(x), rtol=1e-3)


def copy_of(learner):
    return pickle.loads(pickle.dumps(learner))


def test_a_study_with_close_pairs_keeps_its_points():
    with np.load(RELEASE / "noisy.npz") as stored:
        assert 0 in stored["plan"]
        values = stored["values"]
    learner = ml.load(RELEASE / "noisy.npz")
    learner.tell(values, points=EXPECTED["noisy.points"])
    assert learner.num_samples == len(values)


@pytest.mark.filterwarnings("error")
def test_a_checkpoint_resumes(tmp_path):
    folder, calls = shutil.copytree(RELEASE / "checkpoint", tmp_path / "checkpoint"), []

    def counted(x):
        calls.extend(x)
        return torque(x)

    p = ml.learn(counted, VARIABLES, rtol=0, max_samples=10, checkpoint=folder)
    assert len(calls) == 8 < 50 < p.num_samples
    assert_allclose(p(POINTS[:1]), torque(POINTS[:1]), rtol=1e-2)
    with pytest.raises(ValueError, match="another function"):
        ml.learn(lambda x: 2 * torque(x), VARIABLES, checkpoint=folder)
