"""A result whose outputs have different models, against each of them alone."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from expansions_oracle import result
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import multilattice as ml
from multilattice._axes.variables import as_variables
from multilattice._results.mixed import Piece, assembled
from multilattice._results.products import product_expansion
from multilattice._results.sparse import sparse_expansion

VARIABLES = as_variables([ml.Periodic(), 2.0, stats.norm(1, 2)])
X = np.array([[0.1, 2, 0.5], [0.7, 2, 11.5]])
WAVE = np.array([0.5j, 3, -0.5j])[:, None, None]
PARTS = [
    sparse_expansion(VARIABLES, [[0, 0], [0, 2]], [[1, 0], [2, 3]], True),
    product_expansion(VARIABLES, [WAVE, np.array([1, 0.5])[:, None, None]], True),
    sparse_expansion(VARIABLES, [[1, 1], [-1, 1]], [[1e-3j], [-1e-3j]], True),
]
PLACES = [[3, 0], [1], [2]]


@pytest.fixture(params=["made", "pickled", "saved", "kept"])
def mixed(request, tmp_path):
    pieces = [Piece(part, np.array(own)) for part, own in zip(PARTS, PLACES, strict=True)]
    p = result(assembled(pieces, np.zeros((2, 2))))
    ml.save(tmp_path / "mixed.npz", p)
    if request.param == "kept":
        return ml.load(Path(__file__).parents[1] / "files" / "version_3" / "mixed.npz")
    copies = {"pickled": pickle.loads(pickle.dumps(p)), "saved": ml.load(tmp_path / "mixed.npz")}
    return copies.get(request.param, p)


@pytest.mark.parametrize(
    "fact",
    [
        lambda p: p(X),
        lambda p: p.gradient(X),
        lambda p: p.mean,
        lambda p: p.variance,
        lambda p: p.sobol_indices().total,
        lambda p: pickle.loads(pickle.dumps(p.sobol_indices())).second_order,
        lambda p: np.array(p.sobol_indices().of(0, 1)),
    ],
)
def test_each_output_is_what_it_is_alone(mixed, fact):
    found = fact(mixed)
    assert (mixed.model, found.shape[-2:]) == ("mixed", (2, 2))
    for part, own in zip(PARTS, PLACES, strict=True):
        assert_allclose(
            found.reshape(*found.shape[:-2], 4)[..., own], fact(result(part)), atol=1e-9
        )


def test_its_terms_are_those_of_all_parts(mixed):
    rebuilt = ml.Approximation(mixed.index_set, mixed.coefficients, variables=mixed.variables)
    assert_allclose(rebuilt(X[:1]), mixed(X[:1]), atol=1e-13)
    cut = mixed.truncate(0.01)
    assert cut.model == "sparse"
    assert_array_equal(cut(X)[:, 1, 0], 0)
    assert cut.error_estimate[1, 0] == pytest.approx(np.sqrt(mixed.variance[1, 0]), rel=1e-3)
    with pytest.raises(ValueError, match="drops every coefficient"):
        mixed.truncate(100)


@pytest.mark.parametrize("mixed", ["made"], indirect=True)
@pytest.mark.parametrize(
    "damage",
    [
        {"owners": [0, 0, 1, 1]},
        {"owners": [0, 0, 0, 1, 2]},
        {"parts": ["sparse"]},
        {"parts": [1, 2]},
    ],
)
def test_a_damaged_file_is_refused(mixed, damage, tmp_path):
    with np.load(tmp_path / "mixed.npz") as file:
        assert file["version"] == 3
        np.savez(tmp_path / "damaged.npz", **{**file, **damage})
    with pytest.raises(ValueError, match="damaged.npz"):
        ml.load(tmp_path / "damaged.npz")
