"""Names, groups and tables of Sobol indices, and outputs that do not vary."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from expansions_oracle import products, sparse

import multilattice as ml
from multilattice._axes.variables import as_variables

NAMED = as_variables(
    {"角度": ml.Periodic(), "g": 9.81, "t": ml.Periodic()}, {"both": ["角度", "t"]}
)


def named():
    return sparse(NAMED, [[1, 0], [0, 1], [1, 1]], [1, 2, 5**0.5], is_real=False)


def test_pairs_and_groups_of_given_frequencies():
    rng = np.random.default_rng(0)
    rows = rng.permutation(ml.hyperbolic_cross(4, 4).frequencies)
    coefficients = rng.normal(size=(len(rows), 2))
    shares = coefficients**2 / (coefficients[rows.any(axis=1)] ** 2).sum(axis=0)
    involved = rows != 0
    fresh = ml.Approximation(rows, coefficients).sobol_indices()
    for indices in (pickle.loads(pickle.dumps(fresh)), fresh):
        pair = shares[(involved == [0, 1, 0, 1]).all(axis=1)].sum(axis=0)
        np.testing.assert_allclose(indices.second_order[[1, 3, 1], [3, 1, 1]], [pair, pair, [0, 0]])
        touched = involved[:, [0, 2]].any(axis=1)
        closed = touched & ~involved[:, [1, 3]].any(axis=1)
        expected = shares[closed].sum(axis=0), shares[touched].sum(axis=0)
        np.testing.assert_allclose(indices.of("x0", 2), expected)


def test_the_table_lines_up_names_in_any_script():
    indices = named().sobol_indices()
    assert str(indices).splitlines() == [
        "variable    first order   total",
        "角度             0.1000  0.6000",
        "g                0.0000  0.0000",
        "t                0.4000  0.9000",
        "group both       1.0000  1.0000",
    ]
    assert indices.of("both") == indices.of(["角度", "t"]) == indices.of(0, 2)
    with pytest.raises(ValueError, match="'h'.*'g'"):
        indices.of("h")
    with pytest.raises(ValueError, match="at most 2"):
        indices.of(3)


def test_a_data_frame_is_one_step_away():
    assert pd.DataFrame(named().sobol_indices().to_dict()).loc["t", "total"] == pytest.approx(0.9)
    p = ml.Approximation([[1, 0], [0, 1]], np.eye(2)).with_output_names(["lift", "drag"])
    assert pd.DataFrame(p.sobol_indices().to_dict())["drag"]["total"].tolist() == [0, 1]
    assert "output drag" in str(p.sobol_indices())


def test_indices_made_of_two_arrays():
    indices = pickle.loads(pickle.dumps(ml.SobolIndices(np.array([0.2]), np.array([1.0]))))
    assert list(dataclasses.asdict(indices)) == list(vars(indices)) == ["first_order", "total"]
    assert indices.names == ("x0",)
    assert "0.2000" in str(indices)
    with pytest.raises(ValueError, match="sobol_indices"):
        indices.of(0)


@pytest.mark.parametrize("method", ["compact", "multiple", "single"])
@pytest.mark.parametrize("scale", [1e-200, 1 / 3, 1e200])
def test_a_constant_has_no_indices_and_a_faint_signal_keeps_its_own(method, scale):
    def f(x):
        waves = np.cos(2 * np.pi * x)
        one = np.sin(7 * x[:, 0]) ** 2 + np.cos(7 * x[:, 0]) ** 2
        return scale * np.column_stack([np.ones(len(x)), one, 1 + 1e-13 * (waves @ [1, 2, 0])])

    indices = ml.approximate(f, ml.hyperbolic_cross(3, 6), method=method, rng=0).sobol_indices()
    for shares in (
        indices.total,
        indices.first_order,
        indices.second_order,
        np.array(indices.of(0, 1)),
    ):
        assert not shares[..., :2].any()
    np.testing.assert_allclose(indices.first_order[:, 2], [0.2, 0.8, 0], atol=0.01)


def test_learned_constants_have_no_indices_but_given_coefficients_are_exact():
    noisy = [[0.1], [1e-17]]
    assert not sparse([(0, 1)], [[0], [1]], noisy).sobol_indices().total.any()
    assert not products([(0, 1)], [noisy]).sobol_indices().total.any()
    assert not products([(0, 1)], [[[0.0], [0.0]]]).sobol_indices().total.any()
    assert ml.Approximation([[0], [1]], noisy).sobol_indices().total == 1


@pytest.mark.parametrize(
    ("error", "shown"),
    [(None, "0.3600"), (0, "0.3600"), (1e-9, "0.3600"), (0.2, "0.360"), (9, "0.36")],
)
def test_each_output_shows_the_digits_that_its_error_supports(error, shown):
    errors = None if error is None else [error, 0]
    p = ml.Approximation([[1, 0], [1, 1]], [[3, 3], [4, 4]], error_estimate=errors)
    rows = [line.split() for line in str(p.sobol_indices()).splitlines()]
    assert [row[1] for row in rows if row[:1] == ["x0"]] == [shown, "0.3600"]


@pytest.mark.filterwarnings("error")
def test_a_name_of_both_a_variable_and_a_group_is_the_variable_with_a_warning(tmp_path):
    (tmp_path / "v.txt").write_text("load 0 1 load\nwind 0 1 load\nspan 0 1 span\n")
    variables = ml.read_variables(tmp_path / "v.txt")
    indices = ml.learn(lambda x: x @ [1, 2, 1], variables, rng=0).sobol_indices()
    with pytest.warns(UserWarning, match="write 'group load' for the group, or 0 for the var"):
        assert indices.of("load")[0] == pytest.approx(1 / 6)
    assert [indices.of(0)[0], indices.of("span")[0]] == pytest.approx([1 / 6, 1 / 6])
    assert indices.of("group load") == indices.of("load", "wind") == pytest.approx((5 / 6, 5 / 6))
    assert str(indices).endswith("0.8333")
