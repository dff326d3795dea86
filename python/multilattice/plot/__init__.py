"""Plots of approximations, index sets and lattices. They need matplotlib."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import as_columns, as_points, check_int
from .._designs.index_set import IndexSet, as_index_set
from .._designs.lattice import Lattice
from .._results.approximation import Approximation
from .._results.named_points import Points, by_name
from .._results.sobol import SobolIndices
from ._effects import effects
from ._outputs import FIRST, chosen_output, output_name
from ._parts import (
    axes_or_new,
    check_dims,
    count_on_log_scale,
    draw_dots,
    draw_outputs,
    draw_whiskers,
    free_places,
    in_plane,
    label_axes,
    literal,
    name_ticks,
    require_type,
    shortened,
    spans_decades,
    ticks_along,
)
from ._series import series
from ._values import distribution, validation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "convergence",
    "decay",
    "distribution",
    "effects",
    "frequencies",
    "nodes",
    "section",
    "series",
    "sobol",
    "validation",
]

_MAX_CURVE_POINTS = 2000
_MAX_RESOLUTION = 4096


def convergence(approximation: Approximation, *, ax: Axes | None = None) -> Axes:
    """Plot the error estimate of `learn` against the samples, with one curve per output.

    Parameters
    ----------
    approximation : Approximation
        A result of `learn` or of a `Learner`.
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
    >>> ml.plot.convergence(p).figure.savefig("convergence.png")
    """
    require_type("approximation", approximation, Approximation)
    history = approximation.history
    if not history:
        raise ValueError(
            "approximation has no history: only learn takes its samples in steps; "
            "plot.decay shows how the coefficients fall"
        )
    errors = as_columns(history.error_estimate)
    ax = axes_or_new(ax)
    draw_outputs(ax, history.num_samples, errors, approximation, marker="o", markersize=4)
    ax.set(xlabel="samples", ylabel="error estimate")
    count_on_log_scale(ax)
    return ax


def sobol(
    approximation: Approximation | SobolIndices,
    *,
    output: int | str = FIRST,
    ax: Axes | None = None,
) -> Axes:
    """Plot each variable's first-order and total Sobol index as a pair of bars.

    Where the indices have errors, whiskers show the range in which each lies, at 95 %.

    Parameters
    ----------
    approximation : Approximation or SobolIndices
        The surrogate, or its indices.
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
    >>> p = ml.approximate(ml.testfunctions.G34(3), ml.hyperbolic_cross(3, 8), rng=0)
    >>> ml.plot.sobol(p).figure.savefig("sobol.png")
    """
    if isinstance(approximation, SobolIndices):
        indices = approximation
    else:
        require_type("approximation", approximation, Approximation)
        indices = approximation.sobol_indices()
    column = chosen_output(output, indices)
    places = np.arange(len(indices.names))
    ax = axes_or_new(ax)
    bars = {
        "first order": (-0.2, indices.first_order, indices.first_order_error),
        "total": (0.2, indices.total, indices.total_error),
    }
    for label, (offset, shares, errors) in bars.items():
        heights = as_columns(np.asarray(shares))[:, column]
        drawn = ax.bar(places + offset, heights, 0.4, label=label)
        if errors is not None:
            drawn.errorbar = draw_whiskers(
                ax, places + offset, heights, as_columns(errors)[:, column]
            )
    name_ticks(ax, [shortened(name, 60) for name in indices.names])
    if output is FIRST and column:
        ax.set_title(shortened(output_name(indices, column)))
    if not heights.any():
        ax.text(0.5, 0.5, "this output does not vary", ha="center", transform=ax.transAxes)
    ax.set(ylabel="share of the variance", ylim=(0, None))
    ax.legend()
    return ax


def decay(approximation: Approximation, *, ax: Axes | None = None) -> Axes:
    """Plot the sizes of the coefficients, largest first, with one curve per output.

    Parameters
    ----------
    approximation : Approximation
        The surrogate.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import multilattice as ml
    >>> p = ml.approximate(ml.testfunctions.G34(2), ml.hyperbolic_cross(2, 16), rng=0)
    >>> ml.plot.decay(p).figure.savefig("decay.png")
    """
    require_type("approximation", approximation, Approximation)
    count = len(approximation.index_set)
    sizes = np.sort(np.abs(approximation.coefficients).reshape(count, -1), axis=0)[::-1]
    ranks = np.arange(1, count + 1)
    if count > _MAX_CURVE_POINTS:
        ranks = np.unique(np.geomspace(1, count, _MAX_CURVE_POINTS).round().astype(np.int64))
    ax = axes_or_new(ax)
    draw_outputs(ax, ranks, sizes[ranks - 1], approximation)
    ax.set(xscale="log", xlabel="rank", ylabel="size of the coefficient")
    return ax


def section(
    approximation: Approximation,
    dims: int | str | Sequence[int | str] = 0,
    *,
    at: Points | None = None,
    output: int | str = FIRST,
    resolution: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot a slice: a curve along one variable, or a colour map over two.

    Parameters
    ----------
    approximation : Approximation
        Of complex values, a curve shows both parts and a map the real part.
    dims : int, str or a pair of them
        The variables that vary, by name or counted from 0.
    at : array_like, shape (dim,), optional
        A point that the slice passes through. The default is each variable's median.
    output : int or str
        Which of several outputs to show. By default the first, unless that hardly varies.
    resolution : int, optional
        Points along each axis: by default 512 for a curve and 128 for a map.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import multilattice as ml
    >>> p = ml.approximate(ml.testfunctions.G34(3), ml.hyperbolic_cross(3, 8), rng=0)
    >>> ml.plot.section(p, (0, 2), at=[0.0, 0.25, 0.0]).figure.savefig("section.png")
    """
    require_type("approximation", approximation, Approximation)
    variables, dim = approximation.variables, approximation.dim
    dims = check_dims(free_places(dims, variables), dim)
    column = chosen_output(output, approximation)
    if resolution is None:
        resolution = 512 if len(dims) == 1 else 128
    resolution = check_int("resolution", resolution, 2, _MAX_RESOLUTION)
    medians = variables.draw(np.full((1, len(variables.free)), 0.5))
    anchor, _ = as_points(medians if at is None else by_name(at, variables), dim)
    if len(anchor) != 1:
        raise ValueError(f"at must be one point, not {len(anchor)}")

    ticks = [np.unique(ticks_along(variables.axes[s], resolution)) for s in dims]
    points = np.repeat(anchor, math.prod(map(len, ticks)), axis=0)
    points[:, dims] = np.stack([grid.ravel() for grid in np.meshgrid(*ticks)], axis=1)
    values = (approximation.output(column) if approximation._outputs else approximation)(points)

    ax = axes_or_new(ax)
    if output is FIRST and column:
        ax.set_title(shortened(output_name(approximation, column)))
    if len(dims) == 2:
        mesh = ax.pcolormesh(*ticks, values.real.reshape(-1, len(ticks[0])), rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label="real part" if np.iscomplexobj(values) else "value")
    else:
        style = "o" if variables.axes[dims[0]].is_discrete else "-"
        ax.plot(ticks[0], values.real, style, label="real part")
        ax.set_ylabel("value")
        if np.iscomplexobj(values):
            ax.plot(ticks[0], values.imag, style, label="imaginary part")
            ax.legend()
    label_axes(ax, "x", dims)
    for place, side in zip(dims, "xy", strict=False):
        if variables.is_named:
            ax.set(**{f"{side}label": literal(variables.names[place])})
        if (axis := variables.axes[place]).labels:
            codes = axis.codes(axis.labels)
            getattr(ax, f"set_{side}ticks")(codes, [literal(str(one)) for one in axis.labels])
        elif spans_decades(axis):
            ax.set(**{f"{side}scale": "log"})
    return ax


def frequencies(
    index_set: IndexSet | ArrayLike,
    dims: int | Sequence[int] | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot an index set, projected on one or two of its coordinates.

    Parameters
    ----------
    index_set : IndexSet or array_like of int
        The frequencies.
    dims : int or pair of int, optional
        The coordinates to show. The default is the first two.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.plot.frequencies(ml.hyperbolic_cross(3, 16)).figure.savefig("cross.png")
    """
    index_set = as_index_set(index_set)
    dims = check_dims(dims, index_set.dim)
    # Complex numbers hold both coordinates exactly, and sort far faster than rows do.
    parts = [np.unique(in_plane(rows, dims)) for _, rows in index_set._chunks()]
    distinct = np.unique(np.concatenate(parts))
    ax = axes_or_new(ax)
    draw_dots(ax, distinct, len(distinct))
    label_axes(ax, "k", dims)
    return ax


def nodes(
    lattice: Lattice,
    dims: int | Sequence[int] | None = None,
    *,
    max_nodes: int = 100_000,
    ax: Axes | None = None,
) -> Axes:
    """Plot the nodes of a lattice, projected on one or two coordinates, a colour per lattice.

    Parameters
    ----------
    lattice : Lattice
        The lattice, or union of lattices.
    dims : int or pair of int, optional
        The coordinates to show. The default is the first two.
    max_nodes : int
        Of a larger lattice only the first nodes are drawn, and the title says so.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.plot.nodes(ml.Lattice([1, 34], 89)).figure.savefig("lattice.png")
    """
    if lattice is None:
        raise TypeError(
            "lattice must be of type Lattice, not None: a result of learn or of a sparse grid "
            "has no lattice"
        )
    require_type("lattice", lattice, Lattice)
    dims = check_dims(dims, lattice.dim)
    shown = min(check_int("max_nodes", max_nodes, 1), lattice.num_nodes)
    shift = None if lattice.shift is None else lattice.shift[dims]
    projection = Lattice(lattice.generators[:, dims], lattice.sizes, shift)
    ax = axes_or_new(ax)
    start = 0
    for size in lattice.batch_sizes:
        stop = min(start + size, shown)
        if start < stop:
            draw_dots(ax, in_plane(projection.nodes(start, stop), [0, 1][: len(dims)]), shown)
        start = stop
    if shown < lattice.num_nodes:
        ax.set_title(f"the first {shown:,} of {lattice.num_nodes:,} nodes")
    label_axes(ax, "x", dims)
    return ax
