"""Plots of one output's values: how well they are predicted, and how they are distributed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._axes.quantiles import Floats
from .._results.approximation import Approximation
from .._results.quantiles import sample_values
from ._outputs import FIRST, chosen_output, output_name, real_parts, single_output
from ._parts import axes_or_new, require_type, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS = 2**15
_BINS = 61  # A prime, so that no edge halves the bar of an output in equal steps.
_TAIL = 1e-3  # The probability that a histogram leaves out at each end


def validation(
    approximation: Approximation, *, output: int | str = FIRST, ax: Axes | None = None
) -> Axes:
    """Plot predictions against the values of runs that the fit had not seen.

    The runs are those behind `error_estimate`: held back, left out in turn, or fresh. Most have
    joined the fit since, so the result itself tends to be a little better.

    Parameters
    ----------
    approximation : Approximation
        A result of `learn`, `learn_from` or a `Learner`.
    output : int or str
        Which of several outputs to show. By default the first, unless that hardly varies.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import multilattice as ml
    >>> p = ml.learn(lambda x: 1 / (1 + x.sum(axis=1)), [(0, 1), (0, 2)], rng=0)
    >>> ml.plot.validation(p).figure.savefig("validation.png")
    """
    require_type("approximation", approximation, Approximation)
    place = chosen_output(output, approximation)
    pairs = held_out_pairs(approximation, place)
    if not pairs.size:
        raise ValueError(
            "approximation has no held-out predictions: only a result of learn, learn_from or a "
            "Learner keeps them, given enough runs, and not one from fix, average or truncate, or "
            "from a file of an earlier release"
        )
    ax = axes_or_new(ax)
    for part, (values, predictions) in real_parts(pairs).items():
        ax.plot(values, predictions, "o", markersize=4, markeredgewidth=0, alpha=0.7, label=part)
    ends = np.array([ax.get_xlim(), ax.get_ylim()])
    limits = ends.min(), ends.max()
    ax.plot(limits, limits, color="0.5", linewidth=1, zorder=1)
    miss = float(np.abs(pairs[0] - pairs[1]).max())
    name = shortened(output_name(approximation, place))
    ax.set(xlabel=f"{name}, as run", ylabel=f"{name}, predicted", xlim=limits, ylim=limits)
    ax.set_title(f"{pairs.shape[1]:,} held-out runs, off by at most {miss:.2g}", fontsize="medium")
    if np.iscomplexobj(pairs):
        ax.legend()
    return ax


def held_out_pairs(approximation: Approximation, place: int) -> Floats:
    """Return one output's (2, n) values and predictions, where n may be 0."""
    pairs = approximation._record.held_out
    if pairs is None or not pairs.size:
        return np.empty((2, 0))
    own = pairs.reshape(*pairs.shape[:2], -1)[..., place]
    return np.asarray(own[:, np.isfinite(own).all(axis=0)])


def distribution(
    approximation: Approximation, *, output: int | str = FIRST, ax: Axes | None = None
) -> Axes:
    """Plot a histogram of an output under the variables' distributions.

    Lines mark the median and the 5th and 95th percentiles. Of a complex output, both parts are
    shown. The farthest thousandth at each end is left out, and so is any noise of the runs.

    Parameters
    ----------
    approximation : Approximation
        The surrogate.
    output : int or str
        Which of several outputs to show. By default the first, unless that hardly varies.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import multilattice as ml
    >>> p = ml.learn(lambda x: 1 / (1 + x.sum(axis=1)), [(0, 1), (0, 2)], rng=0)
    >>> ml.plot.distribution(p).figure.savefig("distribution.png")
    """
    require_type("approximation", approximation, Approximation)
    single, name = single_output(approximation, output)
    parts = real_parts(sample_values(single._expansion, _DRAWS))
    ax = axes_or_new(ax)
    for part, values in parts.items():
        edges = _edges(values)
        densities = np.histogram(values, edges)[0] / len(values) / np.diff(edges)
        ax.bar(edges[:-1], densities, np.diff(edges), align="edge", alpha=0.6, label=part)
    if single.is_real:
        low, median, high = np.quantile(parts[""], [0.05, 0.5, 0.95])
        ax.axvline(median, color="0.15", linewidth=1, label="median")
        for end, label in ((low, "5th and 95th percentile"), (high, "")):
            ax.axvline(end, color="0.15", linewidth=1, linestyle="--", label=label)
    ax.set(xlabel=shortened(name), ylabel="probability density")
    ax.set_ylim(0, 1.2 * ax.get_ylim()[1])  # Room for the legend
    ax.legend(loc="upper right", framealpha=1)
    return ax


def _edges(values: Floats) -> Floats:
    low, high = np.quantile(values, [_TAIL, 1 - _TAIL])
    if high - low <= 1e-12 * abs(high):  # A constant gets one bar, in the middle.
        low, high = high + np.array([-0.05, 0.05]) * (abs(high) or 1)
    return np.asarray(np.linspace(low, high, _BINS + 1))
