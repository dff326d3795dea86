"""Main effects: the output's mean where one variable is held at each of its values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._axes.discrete import DiscreteAxis
from .._axes.kinds import Axis
from .._axes.quantiles import Floats
from .._base.checks import check_int
from .._results.approximation import Approximation
from ._outputs import FIRST, chosen_output, real_parts, single_output
from ._parts import (
    BAND,
    free_places,
    name_ticks,
    panels,
    require_type,
    shortened,
    spans_decades,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS, _MOST_ACROSS = 12, 4
_CURVE_POINTS, _MOST_DOTS = 201, 40
_KERNEL_POINTS = 41  # A kernel sums a whole rule at each.
_TAIL = 1e-3  # The probability that is left out at an unbounded end


def effects(
    approximation: Approximation,
    dims: int | str | Sequence[int | str] | None = None,
    *,
    output: int | str = FIRST,
    ax: Axes | None = None,
) -> Axes:
    """Plot the main effects: the mean over all other variables, along each one in turn.

    The panels share their vertical scale, and a dotted line marks the overall mean. Where the
    result has an error estimate, bands and whiskers show the error bars at 95 %.

    Parameters
    ----------
    approximation : Approximation
        The surrogate.
    dims : int, str or a sequence of them, optional
        The variables, by name or counted from 0. By default all that are not fixed, or the twelve
        with the largest first-order indices.
    output : int or str
        Which of several outputs to show. By default the first, unless that hardly varies.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure. Its room is divided among the panels.

    Returns
    -------
    matplotlib.axes.Axes
        The first panel. The others are in its ``figure.axes``.

    Examples
    --------
    >>> import multilattice as ml
    >>> p = ml.learn(lambda x: x[:, 0] * x[:, 1] ** 2, {"a": (0, 1), "b": (0, 2)}, rng=0)
    >>> ml.plot.effects(p).figure.savefig("effects.png")
    """
    require_type("approximation", approximation, Approximation)
    column = chosen_output(output, approximation)
    single, name = single_output(approximation, column)
    mean = np.ravel(approximation.mean)[column]
    variables, places = single.variables, _places(single, dims)
    across, size = effects_grid(len(places))
    axes = panels(ax, len(places), across, size, share="y")
    for number, (panel, place) in enumerate(zip(axes, places, strict=True)):
        others = [variables.names[other] for other in range(variables.dim) if other != place]
        _draw_effect(panel, single.average(*others) if others else single, mean)
        panel.set_xlabel(shortened(variables.names[place], 28))
        if number % across:
            panel.tick_params(labelleft=False)
            panel.yaxis.get_offset_text().set_visible(False)
        else:
            panel.set_ylabel(shortened(name, 28))
    if not single.is_real:
        axes[0].legend()
    return axes[0]


def effects_grid(count: int) -> tuple[int, tuple[float, float]]:
    """Return how many panels stand in a row, and the inches that all need."""
    rows = -(-count // _MOST_ACROSS)
    across = -(-count // rows)
    return across, (max(2.4 * across + 0.6, 5), 2.4 * rows + 0.4)


def _places(single: Approximation, dims: int | str | Sequence[int | str] | None) -> list[int]:
    variables = single.variables
    if dims is not None:
        if not (places := free_places(dims, variables)):
            raise ValueError("dims must name at least one variable")
        return [check_int("dims", place, 0, variables.dim - 1) for place in places]
    free = variables.free
    if len(free) > MOST_PANELS:
        shares = single.sobol_indices().first_order[free]
        free = np.sort(free[np.argsort(-shares, kind="stable")[:MOST_PANELS]])
    return list(free.tolist())


def _draw_effect(ax: Axes, effect: Approximation, mean: complex) -> None:
    (axis,) = effect.variables.axes
    x = _values_along(axis, _KERNEL_POINTS if effect.model == "kernel" else _CURVE_POINTS)
    points = x[:, np.newaxis]
    bars = None if effect.error_estimate is None else effect.error_bar(points)
    if axis.labels:
        x = np.arange(len(x), dtype=float)
        name_ticks(ax, [shortened(str(label), 16) for label in axis.labels], letters=24, most=12)
        ax.set_xlim(-0.5, len(x) - 0.5)
    elif spans_decades(axis) and x[-1] > 100 * x[0]:
        ax.set_xscale("log")
    else:
        ax.locator_params(axis="x", nbins=4, integer=axis.is_discrete)
    means = real_parts(np.asarray(mean))
    for number, (part, y) in enumerate(real_parts(effect(points)).items()):
        style: dict[str, Any] = {"color": f"C{number}", "label": part}
        if axis.labels or (axis.is_discrete and len(x) <= _MOST_DOTS):
            ax.errorbar(x, y, bars, fmt="o", markersize=4, capsize=2, elinewidth=1, **style)
        else:
            ax.plot(x, y, **style)
            if bars is not None:
                ax.fill_between(x, y - bars, y + bars, color=style["color"], **BAND)
        ax.axhline(float(means[part]), color="0.5", linestyle=":", linewidth=1)


def _values_along(axis: Axis, count: int) -> Floats:
    if axis.labels:
        return axis.codes(axis.labels)
    ends = np.where(np.isinf(axis.support), axis.draw(np.array([_TAIL, 1 - _TAIL])), axis.box)
    low, high = ends if axis.is_random else axis.box
    x = (np.geomspace if spans_decades(axis) else np.linspace)(low, high, count)
    return np.unique(axis.values[axis.places(x)]) if isinstance(axis, DiscreteAxis) else x
