import numpy as np
import pytest
from expansions_oracle import products, random_factors, random_terms, sparse
from functions import polynomial
from numpy.testing import assert_allclose
from scipy import stats

import multilattice as ml

figure = pytest.importorskip("matplotlib.figure")

CROSS = ml.hyperbolic_cross(3, 4)
DOMAIN = [[1, 2], [-1, 0], [0, 4]]


@pytest.fixture
def ax():
    axes = figure.Figure().subplots()
    yield axes
    axes.figure.draw_without_rendering()


@pytest.fixture(scope="module")
def p():
    return ml.approximate(lambda x: np.outer(polynomial(x), [1, 3]), CROSS, domain=DOMAIN, rng=0)


def test_decay_has_a_sorted_curve_per_output(p, ax):
    first, second = ml.plot.decay(p, ax=ax).lines
    assert_allclose(first.get_ydata()[:6], [2, 2, 1, 1, 1, 0], atol=1e-11)
    assert_allclose(second.get_ydata(), 3 * first.get_ydata(), atol=1e-11)


def test_decay_of_many_zeros(ax):
    index_set = ml.l1_ball(2, 60)
    zero = ml.Approximation(index_set, np.zeros(len(index_set)))
    ranks = ml.plot.decay(zero, ax=ax).lines[0].get_xdata()
    assert len(ranks) < ranks[-1] == len(index_set)


def test_a_curve_follows_the_function(p, ax):
    t, values = ml.plot.section(p, 1, at=[1.2, 0, 0], output=1, ax=ax).lines[0].get_data()
    assert (t[0], t[-1]) == (-1, 0)
    assert_allclose(values, 3 * polynomial(np.stack([0 * t + 1.2, t], axis=1)), atol=1e-10)


def test_a_map_has_its_first_variable_across(p, ax):
    mesh = ml.plot.section(p, (1, 0), resolution=9, ax=ax).collections[0]
    across, up = np.meshgrid(np.linspace(-1, 0, 9), np.linspace(1, 2, 9))
    assert_allclose(mesh.get_array(), polynomial(np.stack([up, across], axis=-1)), atol=1e-10)


def test_frequencies_are_projected_and_drawn_once(ax):
    dots = ml.plot.frequencies(CROSS, (2, 0), ax=ax).lines[0].get_xydata()
    assert dots.tolist() == np.unique(CROSS.frequencies[:, [2, 0]], axis=0).tolist()


def test_nodes_have_a_colour_per_lattice_and_a_limit(ax):
    lattice = ml.Lattice([[1, 2, 3], [1, 5, 7]], [7, 2**40], [0.1, 0.2, 0.3])
    lines = ml.plot.nodes(lattice, (0, 2), max_nodes=20, ax=ax).lines
    assert [len(line.get_xdata()) for line in lines] == [7, 13]
    assert_allclose(np.vstack([line.get_xydata() for line in lines]), lattice.nodes(0, 20)[:, ::2])
    assert "first 20 of" in ax.get_title()


def test_one_dimension(ax):
    ml.plot.frequencies([[0], [3]], ax=ax)
    ml.plot.nodes(ml.Lattice([1], 2), ax=ax)
    assert [line.get_xdata().tolist() for line in ax.lines] == [[0, 3], [0, 0.5]]


@pytest.mark.parametrize(
    "options",
    [{"dims": 3}, {"dims": (0, 0)}, {"dims": (0, 1, 2)}, {"output": 2}, {"at": np.zeros((2, 3))}],
)
def test_a_bad_option_is_named(p, ax, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        ml.plot.section(p, ax=ax, **options)


@pytest.mark.parametrize("model", ["sparse", "products"])
def test_plots_of_a_learned_result(model, ax):
    variables = {"$ per kg_$^": (1.0, 2.0), "g": 9.81, "rate": stats.lognorm(1)}
    rng = np.random.default_rng(0)
    if model == "sparse":
        p = sparse(variables, *random_terms(variables, rng, outputs=(2,)), error=0.1)
    else:
        p = products(variables, random_factors(variables, rng, outputs=(2,)), error=0.1)
    p = p.with_output_names(["cost", "_mass"])

    ml.plot.convergence(p, ax=ax)
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), p.history.error_estimate[:, 1])
    assert [text.get_text() for text in ax.get_legend().texts] == ["cost", "_mass"]
    ax.clear()
    ml.plot.sobol(p, output="_mass", ax=ax)
    ax.figure.draw_without_rendering()  # The first name is no valid formula.
    heights = [bar.get_height() for bar in ax.containers[1]]
    np.testing.assert_array_equal(heights, p.sobol_indices().total[:, 1])
    ax.clear()
    ml.plot.section(p, "rate", ax=ax)
    assert (ax.get_xlabel(), ax.get_xscale()) == ("rate", "log")
    rates, values = ax.lines[0].get_data()
    assert values[100] == pytest.approx(p([1.5, 9.81, rates[100]])[0])
    ax.clear()
    assert len(ml.plot.decay(p, ax=ax).lines) == 2
    with pytest.raises(ValueError, match="'g', which is fixed"):
        ml.plot.section(p, (0, 1))
    with pytest.raises(TypeError, match="result of learn"):
        ml.plot.nodes(p.lattice)
    with pytest.raises(ValueError, match="no history"):
        ml.plot.convergence(ml.Approximation([[0]], [1]))


def test_sobol_draws_the_errors_of_the_indices(ax):
    x = np.random.default_rng(0).random((20, 3))
    learner = ml.Learner([(0, 1)] * 3, rng=0)
    learner.add(x, x[:, 0] + 0.05 * np.sin(99 * x[:, 1]))
    indices = learner.approximation.sobol_indices()
    ml.plot.sobol(indices, ax=ax)
    ends = np.array(ax.containers[1].errorbar.lines[2][0].get_segments())[:, :, 1]
    expected = indices.total[:, None] + indices.total_error[:, None] * [-1, 1]
    np.testing.assert_allclose(ends, expected.clip(0, 1), atol=1e-12)
