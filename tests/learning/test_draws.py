"""The first points of a study with a distribution."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import multilattice as ml
from multilattice._learning.points.draws import GENERATOR, draws

NORMALS = [stats.norm()] * 6


def wave(x):
    return np.sin(x[:, 0] + 0.5 * x[:, 1]) + 0.1 * x[:, 2] ** 2


def test_they_lie_where_the_mass_is():
    points = ml.Learner(NORMALS, rng=0).ask(100)
    assert np.median(np.linalg.norm(points, axis=1)) < 3.5  # Nodes have 7.8, and inputs 2.3.
    assert abs(points).max() <= 4.5


def test_they_are_the_nodes_of_a_lattice_in_python_integers():
    variables = ml.Learner([ml.Periodic(), ml.Periodic(), stats.norm()], rng=7)
    shifts = np.random.PCG64([variables.seed, 2**32]).random_raw(3).tolist()
    turns = [
        [((s + j * z) % 2**32 + 0.5) / 2**32 for s, z in zip(shifts, GENERATOR, strict=False)]
        for j in range(50)
    ]
    turns, points = np.array(turns), variables.ask(50)
    assert np.array_equal(points[:, :2], turns[:, :2])
    assert points[:, 2] == pytest.approx(np.clip(1.4 * stats.norm.ppf(turns[:, 2]), -4.5, 4.5))


@pytest.mark.parametrize("dim", [3, 40])
def test_they_do_not_depend_on_how_they_are_asked(dim):
    whole, parts = (ml.Learner([stats.expon()] * dim, rng=3) for _ in range(2))
    for count in (7, 1, 60, 32):
        parts.tell(parts.ask(count)[:, 0])
    assert np.array_equal(parts.points, whole.ask(200)[: len(parts.points)])


def test_their_weights_give_the_variables_own_moments():
    variables = ml.Learner([stats.norm(), (0, 1), stats.expon()]).variables
    points, log_ratios = draws(variables, 0, 0, 20_000)
    moments = np.exp(log_ratios) @ points**2 / len(points)
    assert moments == pytest.approx([1, 1 / 3, 2], rel=5e-3)


def test_intervals_the_sparse_model_and_fine_tolerances_start_with_lattices():
    nodes = ml.Learner(NORMALS, model="sparse", rng=0).ask(40)
    assert np.median(np.linalg.norm(nodes, axis=1)) > 5
    learner = ml.Learner(NORMALS, rng=0)
    assert learner.run(lambda x: x[:, 0] * x[:, 1], rtol=1e-10).converged
    assert np.array_equal(learner.points[:18], nodes[:18])
    box = [ml.Learner([(0, 1)] * 3, model=model, rng=0).ask(30) for model in ("auto", "sparse")]
    assert np.array_equal(*box)
    flat = [ml.Learner([stats.uniform()] * 3, model=m, rng=0).ask(30) for m in ("auto", "sparse")]
    assert np.array_equal(*flat)


def test_lattices_follow_and_lose_nothing_of_the_draws():
    errors = ml.learn(wave, NORMALS[:3], rtol=0, max_samples=3000, rng=0).history
    during = errors.error_estimate[(errors.num_samples > 600) & (errors.num_samples < 900)]
    assert during.max() < 1e-4
    assert errors.error_estimate[-1] < 1e-7


def test_draws_give_sparse_terms_if_those_are_asked_for_later():
    learner = ml.Learner(NORMALS[:3], rng=0)
    learner.tell(wave(learner.ask(120)))
    learner.model = "sparse"
    p, x = learner.approximation, np.random.default_rng(0).standard_normal((2000, 3))
    assert p.model == "sparse"
    assert np.std(p(x) - wave(x)) < min(3 * p.error_estimate, 1e-2)


def test_a_study_of_draws_is_saved_and_resumed(tmp_path):
    learner = ml.Learner(NORMALS, rng=0)
    learner.tell(wave(learner.ask(40)))
    ml.save(tmp_path / "study.npz", learner)
    assert np.load(tmp_path / "study.npz")["version"] == 3
    assert np.array_equal(ml.load(tmp_path / "study.npz").ask(30), learner.ask(30))
    calls = []
    for samples in (40, 70):
        p = ml.learn(
            lambda x: calls.append(len(x)) or wave(x),
            NORMALS,
            rtol=0,
            max_samples=samples,
            rng=0,
            checkpoint=tmp_path / "folder",
            recheck=0,
        )
    assert sum(calls) == p.num_samples == 70


def test_stored_draws_and_a_stored_kernel_stay_what_they_were():
    folder = Path(__file__).parents[1] / "files" / "version_3"
    learner = ml.load(folder / "draws.npz")
    angle, size, length, shift = learner.points.T
    values = [
        np.sqrt(size) * np.exp(np.sin(angle) / length),
        size * np.cos(length) + np.tanh(shift),
    ]
    assert np.allclose(learner.values.T, values, rtol=1e-10, atol=0)
    assert len(angle) == 52  # With 12 probes
    stored = [1.533801322, -0.659359157]
    assert ml.load(folder / "kernel.npz")([1, 1.2, 2.5, 0.3]) == pytest.approx(stored, abs=1e-6)
