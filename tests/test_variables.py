"""Every kind of variable: its points, its description, and the errors that name it."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import multilattice as ml
from multilattice._axes.variables import Variables, as_variables

needs_new_kind = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="SciPy 1.15 has them")
MIXED = {"角度": ml.Periodic(0, 360), "länge": (0.1, 0.3), "g": 9.81, "load": stats.norm(1000, 100)}


class Parabola(stats.rv_continuous):
    def _cdf(self, x):
        return x**2

    def _ppf(self, q):
        return np.sqrt(q)


class WithoutFormula(type(stats.norm)):
    def _stats(self):
        return np.nan, np.nan, None, None


DISTRIBUTIONS = {
    "normal": lambda: stats.norm(loc=-3, scale=1e-3),
    "log-normal": lambda: stats.lognorm(1.5, 2),
    "singular": lambda: stats.beta(0.3, 0.5, 1, 2),
    "kinked": lambda: stats.triang(0.3),
    "half open": lambda: stats.truncnorm(-1, np.inf),
    "heavy": lambda: stats.t(4),
    "no formula for its variance": lambda: WithoutFormula(name="own")(),
    "power law": lambda: stats.pareto(3),
    "decades": lambda: stats.loguniform(1e-9, 1),
    "with a gap": lambda: stats.rv_histogram(([1, 0, 3], [0.0, 1, 2, 3]))(),
    "own, under SciPy's name": lambda: Parabola(a=0, b=1, name="uniform")(),
}
NEW_KIND = {
    "Normal": lambda: stats.Normal(mu=2, sigma=3),
    "Uniform": lambda: stats.Uniform(a=1, b=4),
    "transformed": lambda: 2 * stats.exp(stats.Normal()) + 1,
    "truncated": lambda: stats.truncate(stats.Normal(), -1, 2),
    "made": lambda: stats.make_distribution(stats.gamma)(a=2.5),
}


@pytest.mark.parametrize(
    "name", [*DISTRIBUTIONS, *(pytest.param(name, marks=needs_new_kind) for name in NEW_KIND)]
)
def test_a_distribution_survives_its_description(name):
    given = {**DISTRIBUTIONS, **NEW_KIND}[name]()
    variables = as_variables({name: given})
    copy = Variables.from_description(json.loads(json.dumps(variables.describe(), allow_nan=False)))
    assert copy == variables == pickle.loads(pickle.dumps(variables)) == as_variables(dict(copy))
    u = np.array([1e-7, 0.01, 0.2, 0.5, 0.77, 0.999])
    quantiles = (given.icdf if hasattr(given, "icdf") else given.ppf)(u)
    np.testing.assert_allclose(copy.draw(u[:, None])[:, 0], quantiles, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(copy[name].cdf(quantiles), u, atol=1e-7)
    turns = np.linspace(0, 0.5, 9)[:, None]
    points = copy.points(turns)
    np.testing.assert_array_equal(points, variables.points(turns))
    low, high = given.support()
    assert ((low <= points) & (points <= high) & np.isfinite(points)).all()
    below = np.r_[1, given.cdf(points[1:-1, 0]), 0]
    np.testing.assert_allclose(copy.bin_shares(8)[0], -np.diff(below), atol=1e-9)


def test_mixed_variables_keep_their_names_and_columns():
    variables = as_variables(MIXED)
    assert dict(variables) == MIXED
    assert variables.free.tolist() == [0, 1, 3]
    assert variables.periodic.tolist() == [True, False, False]
    turns = np.array([[1.25, 0, 0.25], [0.5, 0.5, 0]])
    points = variables.points(turns)
    np.testing.assert_allclose(points, [[90, 0.3, 9.81, 1000], [180, 0.1, 9.81, 1450]])
    np.testing.assert_allclose(variables.turns(points), turns % 1, atol=1e-8)
    assert as_variables(np.array([[0, 1], [2, 2]])) == as_variables([(0.0, 1.0), 2])
    assert as_variables([(0, 1)]) != as_variables({"a": (0, 1)})


def test_rounding_never_leaves_an_interval():
    rng = np.random.default_rng(0)
    box = np.sort(rng.normal(size=(300, 2)) * 10.0 ** rng.integers(-9, 9, (300, 2)))
    points = as_variables(box).points(np.tile([[0], [1e-9], [0.5 - 1e-9], [0.5]], 300))
    assert ((box[:, 0] <= points) & (points <= box[:, 1])).all()


@pytest.mark.parametrize(
    ("entry", "error", "cause"),
    [
        ((2, 1), ValueError, "reversed"),
        ((0, np.inf), ValueError, "finite"),
        ((np.nan, 1), ValueError, "finite"),
        ((-1e308, 1e308), ValueError, "too wide"),
        ((0, 1, 2), ValueError, "3 entries"),
        (("0", "1"), TypeError, "real number"),
        ("normal", TypeError, "must be"),
        (None, TypeError, "must be"),
        (1j, TypeError, "real number"),
        (stats.poisson, TypeError, "lacks parameters"),
        (stats.multivariate_normal([0, 0]), TypeError, "multivariate"),
        (stats.norm([0, 1]), ValueError, "multivariate"),
        (stats.gamma, TypeError, "lacks parameters"),
        (stats.norm(0, -1), ValueError, "not valid"),
        (stats.cauchy(), ValueError, "variance"),
        (stats.t(2), ValueError, "variance"),
    ],
)
def test_a_wrong_entry_is_named(entry, error, cause):
    with pytest.raises(error, match=f"variable 'толщина'.*{cause}"):
        as_variables({"a": (0, 1), "толщина": entry})
    with pytest.raises(error, match=r"variables\[1\]"):
        as_variables([(0, 1), entry])


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ([], "from 1 to"),
        (3, "must be a list"),
        ((0, 1), r"\[\(low, high\)\]"),
        ({1: (0, 1)}, "strings"),
        ("variables.txt", "read_variables"),
        ({"num_vars": 1, "names": ["a"], "bounds": [[0, 1]]}, "SALib"),
    ],
)
def test_wrong_collections_are_refused(variables, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        as_variables(variables)


@pytest.mark.parametrize("ends", [(1, 0), (1, 1), (0, np.inf)])
def test_a_period_needs_two_finite_ends(ends):
    with pytest.raises(ValueError, match="Periodic"):
        ml.Periodic(*ends)


def test_groups_come_as_a_dict_or_a_column():
    variables = as_variables(MIXED, ["shape", "shape", None, "use"])
    assert variables.groups == {"shape": ("角度", "länge"), "use": ("load",)}
    assert variables == as_variables(MIXED, variables.groups) != as_variables(MIXED)
    with pytest.raises(ValueError, match="'width', which is no variable"):
        as_variables(MIXED, {"shape": ["width"]})


def test_a_description_can_name_only_a_distribution():
    description = as_variables([stats.norm()]).describe()
    description["variables"][0]["family"] = "describe"
    with pytest.raises(ValueError, match="no continuous distribution 'describe'"):
        Variables.from_description(description)


def test_importing_does_not_load_the_distributions():
    program = "import multilattice, sys; assert 'scipy.stats' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
