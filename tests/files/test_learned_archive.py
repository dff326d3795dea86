"""Version 2 of the format: results with variables."""

import copy
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from expansions_oracle import products, random_factors, random_terms, sparse
from scipy import stats

import multilattice as ml
from multilattice._axes.variables import as_variables

KEPT = Path(__file__).parent / "version_2"
VARIABLES = {
    "θ": ml.Periodic(0, 360),
    "length": (0.8, 1.2),
    "load": stats.norm(1000, 100),
    "g": 9.81,
    "measured": stats.rv_histogram(([1, 1], [0.0, 1, 2]))(),
}
POINTS = np.array([[10, 0.9, 950, 9.81, 0.5], [400, 1.2, 1520, 9.81, 2]])


def made(model):
    rng = np.random.default_rng(0)
    variables = as_variables(VARIABLES, {"design": ["θ", "length"]})
    if model == "sparse":
        p = sparse(variables, *random_terms(variables, rng, outputs=(2,)), error=1e-6)
    else:
        p = products(variables, random_factors(variables, rng, outputs=(2,)), error=1e-6)
    return p.with_output_names(["lift", "抗力"])


@pytest.mark.parametrize("model", ["sparse", "products"])
def test_a_copy_is_the_same_function_with_the_same_record(model, tmp_path):
    p = made(model)
    ml.save(tmp_path / "p.npz", p)
    with np.load(tmp_path / "p.npz", allow_pickle=False) as file:
        assert dict(file)["version"] == 2
    for q in (ml.load(tmp_path / "p.npz"), pickle.loads(pickle.dumps(p)), copy.deepcopy(p)):
        assert (q.variables, repr(q), q.converged) == (p.variables, repr(p), True)
        assert str(q.sobol_indices()) == str(pickle.loads(pickle.dumps(p.sobol_indices())))
        np.testing.assert_array_equal(q(POINTS), p(POINTS))
        for name in ("mean", "variance", "error_estimate", "domain"):
            np.testing.assert_array_equal(getattr(q, name), getattr(p, name))
        np.testing.assert_array_equal(q.history.error_estimate, p.history.error_estimate)


@pytest.mark.parametrize("model", ["sparse", "products"])
def test_files_of_version_2_stay_readable(model):
    expected = json.loads((KEPT / "values.json").read_text(encoding="utf-8"))[model]
    p = ml.load(KEPT / f"{model}.npz")
    assert (p.model, p.variables.names, p.output_names) == (
        model,
        tuple(VARIABLES),
        ("lift", "抗力"),
    )
    np.testing.assert_allclose([*p(POINTS), p.mean, p.variance], expected, rtol=1e-9)


def test_a_learner_goes_on_from_its_file(tmp_path):
    learner = ml.Learner(VARIABLES, model="sparse", rng=2**63)
    points = learner.ask(60)
    learner.tell(np.r_[np.nan, points[1:40, 1]], points=points[:40])
    ml.save(tmp_path / "learner.npz", learner)
    loaded = ml.load(tmp_path / "learner.npz")
    assert (repr(loaded), loaded.variables) == (repr(learner), learner.variables)
    for one in (learner, loaded):
        np.testing.assert_array_equal(one.ask(), points[40:])
        one.tell(points[40:, 1])
    np.testing.assert_array_equal(loaded.approximation(POINTS), learner.approximation(POINTS))


def test_a_kept_learner_still_has_its_values_at_their_points():
    """Its values are the lengths. The file holds no points, so a seed must keep its lattices."""
    learner = ml.load(KEPT / "learner.npz")
    assert (learner.num_samples, len(learner.ask())) == (40, 20)
    np.testing.assert_allclose(learner.approximation(POINTS[:, :4]), POINTS[:, 1], rtol=1e-6)


def test_version_1_is_written_unless_outputs_have_names(tmp_path):
    p = ml.approximate(lambda x: np.cos(x[:, 0]), [[-1], [0], [1]], domain=[0, 2 * np.pi], rng=0)
    assert (p.converged, p.history, p.model, p.factors) == (None, None, "sparse", None)
    assert p.variables == {"x0": ml.Periodic(0, 2 * np.pi)}
    for version, result in (1, p), (2, p.with_output_names(["y"])):
        ml.save(tmp_path / "p.npz", result)
        with np.load(tmp_path / "p.npz") as file:
            assert file["version"] == version
        q = ml.load(tmp_path / "p.npz")
        assert (q(1.0), q.lattice, q.output_names) == (p(1.0), p.lattice, result.output_names)


@pytest.mark.parametrize("model", ["sparse", "products"])
def test_a_damaged_entry_is_refused_or_harmless(model, tmp_path):
    with np.load(KEPT / f"{model}.npz") as file:
        fields = dict(file)
    path = tmp_path / "damaged.npz"
    refused = 0
    names = list(fields) if model == "sparse" else ["factors", "factor_lengths", "model"]
    for name in names:
        value = fields[name]
        changes = [None, "[1]", np.nan, np.ravel(value)[1:], value[None]]
        for change in changes + ([-value] if value.dtype.kind in "if" else []):
            damaged = {k: v for k, v in {**fields, name: change}.items() if v is not None}
            if change is None and name != "contents":
                damaged["contents"] = list(damaged)
            np.savez(path, **damaged)
            try:
                p = ml.load(path)
            except ValueError as error:
                assert "damaged.npz" in str(error)
                refused += 1
            else:
                assert np.isfinite(p(POINTS)).all(), (name, change)
    assert refused > 4 * len(names)


def test_a_later_version_is_refused(tmp_path):
    with np.load(KEPT / "sparse.npz") as file:
        np.savez(tmp_path / "later.npz", **{**file, "version": 4})
    with pytest.raises(ValueError, match="version 4.*upgrade"):
        ml.load(tmp_path / "later.npz")
