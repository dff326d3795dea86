"""The plots of effects, validation, distributions and series, against known functions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import multilattice as ml

figure = pytest.importorskip("matplotlib.figure")

VARIABLES = {
    "$a_$^": (0, 2),
    "g": 9.81,
    "angle": ml.Periodic(0, 360),
    "count": stats.binom(3, 0.5),
    "_alloy": ml.Categorical(["steel", "$brass_$^"]),
}
TIMES = np.linspace(0, 2, 21)


def f(x):
    return x[:, 0] * (1 + x[:, 4]) + np.cos(np.radians(x[:, 2])) + x[:, 3]


@pytest.fixture
def ax():
    axes = figure.Figure().subplots()
    yield axes
    axes.figure.draw_without_rendering()


@pytest.fixture(scope="module")
def wave():
    """a t + b t² for a and b in [-1, 1], plus t."""
    coefficients = [TIMES, TIMES, TIMES**2]
    return ml.Approximation(
        [[0, 0], [1, 0], [0, 1]], coefficients, variables={"_a": (-1, 1), "b": (-1, 1)}
    )


@pytest.mark.parametrize("model", ["products", "kernel"])
def test_effects_are_the_means_over_the_other_variables(model, ax):
    p = ml.learn(f, VARIABLES, rtol=0, max_samples=60, model=model, rng=0)
    assert ml.plot.effects(p, ax=ax) is ax
    first, angle, count, alloy = ax.figure.axes
    for panel, exact in [
        (first, lambda x: 1.5 * x + 1.5),
        (angle, lambda x: 3 + np.cos(np.radians(x))),
        (count, lambda x: 1.5 + x),
        (alloy, lambda x: 2.5 + x),
    ]:
        x, y = (np.asarray(row, float) for row in panel.lines[0].get_data())
        assert_allclose(y, exact(x), atol=0.02)
        assert panel.collections
    assert count.lines[0].get_xdata().tolist() == [0, 1, 2, 3]
    assert [label.get_text() for label in alloy.get_xticklabels()] == ["steel", r"\$brass_\$^"]


def test_effects_of_many_variables_are_the_largest_twelve(ax):
    p = ml.Approximation(np.eye(15, dtype=int), np.arange(15) + 1j)
    ml.plot.effects(p, ax=ax)
    assert [panel.get_xlabel() for panel in ax.figure.axes] == [f"x{n}" for n in range(3, 15)]
    x, imaginary = ax.lines[2].get_data()
    assert_allclose(imaginary, ((3 + 1j) * np.exp(2j * np.pi * x)).imag, atol=1e-12)


def test_a_histogram_has_the_density_and_the_percentiles(wave, ax):
    ml.plot.distribution(wave, output=10, ax=ax)  # 1 + a + b is triangular.
    centres = np.array([bar.get_center()[0] for bar in ax.patches])
    exact = stats.triang(0.5, -1, 4)
    assert_allclose([bar.get_height() for bar in ax.patches], exact.pdf(centres), atol=0.02)
    marks = [line.get_xdata()[0] for line in ax.lines]
    assert_allclose(marks, exact.ppf([0.5, 0.05, 0.95]), atol=0.01)


def test_a_constant_has_one_bar(wave, ax):
    ml.plot.distribution(wave, output=0, ax=ax)
    (bar,) = (bar for bar in ax.patches if bar.get_height())
    assert bar.get_height() * bar.get_width() == pytest.approx(1)


def test_each_value_of_a_count_has_one_bar(ax):
    variables = [stats.binom(4, 0.5), (0, 1)]
    p = ml.Approximation([[0, 0], [1, 0], [0, 1]], [2, 2, 1e-9], variables=variables)
    masses = [bar.get_height() * bar.get_width() for bar in ml.plot.distribution(p, ax=ax).patches]
    assert_allclose(np.compress(masses, masses), variables[0].pmf(range(5)), atol=0.005)


def test_a_series_has_its_mean_its_band_and_its_indices(wave, ax):
    ml.plot.series(wave, TIMES, ax=ax)
    assert_allclose(ax.lines[0].get_data(), [TIMES, TIMES], atol=1e-12)
    corners = ax.collections[0].get_paths()[0].vertices
    band = np.unique(corners[corners[:, 0] == 1, 1])
    assert_allclose(band, stats.triang(0.5, -1, 4).ppf([0.05, 0.95]), atol=0.03)
    lower = ax.figure.axes[-1]
    assert_allclose(lower.lines[0].get_ydata(), [np.nan, *(1 / (1 + TIMES[1:] ** 2))])
    assert [text.get_text() for text in lower.get_legend().texts][:2] == ["_a", "b"]


def test_the_abscissae_of_a_series_come_from_names_or_dates(wave, ax):
    ml.plot.series(wave.with_output_names([f"t={t:.1f} s" for t in TIMES]), ax=ax)
    assert_allclose(ax.lines[0].get_xdata(), TIMES)
    days = np.datetime64("2020-01-01") + np.arange(21)
    dated = ml.plot.series(wave, days[::-1], ax=figure.Figure().subplots())
    assert (dated.lines[0].get_xdata() == days).all()
    assert_allclose(dated.lines[0].get_ydata(), TIMES[::-1], atol=1e-12)


def test_a_constant_first_output_is_passed_over_unless_it_is_asked_for(wave, ax):
    for source in (wave, wave.sobol_indices()):
        ml.plot.sobol(source, ax=ax)
        assert_allclose([bar.get_height() for bar in ax.containers[1]], [0.2, 0.8])
        assert ax.get_title() == "output 20"
        ax.clear()
    assert np.ptp(ml.plot.section(wave, ax=ax).lines[0].get_ydata()) == pytest.approx(4)
    assert not ml.plot.section(wave, output=0, ax=ax).lines[1].get_ydata().any()


def test_validation_draws_predictions_over_values(ax):
    x, noise = np.random.default_rng(0).normal(size=(2, 100))
    p = ml.learn_from(x, x + 0.1 * noise, [stats.norm()], model="kernel", rng=0)
    values, predictions = ml.plot.validation(p, ax=ax).lines[0].get_data()
    assert np.isin(values, x + 0.1 * noise).all()
    assert 0.05 < np.std(values - predictions) < 0.2


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (ml.plot.validation, "no held-out predictions"),
        (lambda p: ml.plot.series(p.output(3)), "one output"),
        (lambda p: ml.plot.series(p, [1, 2]), "each of the 21 outputs, not 2"),
        (lambda p: ml.plot.effects(p, "c"), "dims has 'c'"),
        (lambda p: ml.plot.effects(p, []), "at least one"),
        (lambda p: ml.plot.distribution(p, output="y"), "no output has this name"),
        (lambda p: ml.plot.effects(p, ax=figure.Figure().add_axes((0, 0, 1, 1))), "subplot"),
    ],
)
def test_what_cannot_be_drawn_is_refused(wave, draw, message):
    with pytest.raises(ValueError, match=message):
        draw(wave)
