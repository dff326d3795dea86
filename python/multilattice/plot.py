"""Plots of approximations, index sets and lattices. They need matplotlib.

Each function draws on `ax`, or on a new figure, and returns the axes.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._approximation import Approximation
from ._base.checks import as_points, check_int
from ._index_set import IndexSet, as_index_set
from ._lattice import Lattice

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["decay", "frequencies", "nodes", "section"]

_MAX_CURVE_POINTS = 2000
_MAX_RESOLUTION = 4096


def decay(approximation: Approximation, *, ax: Axes | None = None) -> Axes:
    """Plot the sizes of the coefficients, largest first, with one curve per output.

    Parameters
    ----------
    approximation : Approximation
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import multilattice as ml
    >>> p = ml.approximate(ml.testfunctions.G34(2), ml.hyperbolic_cross(2, 16), rng=0)
    >>> ml.plot.decay(p).figure.savefig("decay.png")
    """
    _require_type("approximation", approximation, Approximation)
    count = len(approximation.index_set)
    sizes = np.sort(np.abs(approximation.coefficients).reshape(count, -1), axis=0)[::-1]
    ranks = np.arange(1, count + 1)
    if count > _MAX_CURVE_POINTS:
        ranks = np.unique(np.geomspace(1, count, _MAX_CURVE_POINTS).round().astype(np.int64))
    ax = _axes(ax)
    for output, curve in enumerate(sizes[ranks - 1].T):
        ax.plot(ranks, curve, label=f"output {output}")
    ax.set(xscale="log", xlabel="rank", ylabel="size of the coefficient")
    if sizes.any():
        ax.set_yscale("log", nonpositive="mask")
    if sizes.shape[1] > 1:
        ax.legend()
    return ax


def section(
    approximation: Approximation,
    dims: int | Sequence[int] = 0,
    *,
    at: ArrayLike | None = None,
    output: int = 0,
    resolution: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot a slice: a curve along one variable, or a colour map over two.

    Parameters
    ----------
    approximation : Approximation
        Of complex values, a curve shows both parts and a map the real part.
    dims : int or pair of int
        The variables that vary, counted from 0.
    at : array_like, shape (dim,), optional
        A point that the slice passes through. The default is the centre of the domain.
    output : int
        Which of several outputs to show.
    resolution : int, optional
        Points along each axis: by default 512 for a curve and 128 for a map.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import multilattice as ml
    >>> p = ml.approximate(ml.testfunctions.G34(3), ml.hyperbolic_cross(3, 8), rng=0)
    >>> ml.plot.section(p, (0, 2), at=[0.0, 0.25, 0.0]).figure.savefig("section.png")
    """
    _require_type("approximation", approximation, Approximation)
    dim = approximation.index_set.dim
    dims = _check_dims(dims, dim)
    output = check_int("output", output, 0, approximation.coefficients[0].size - 1)
    if resolution is None:
        resolution = 512 if len(dims) == 1 else 128
    resolution = check_int("resolution", resolution, 2, _MAX_RESOLUTION)
    box = np.tile([0.0, 1.0], (dim, 1)) if approximation.domain is None else approximation.domain
    anchor, _ = as_points(box.mean(axis=1) if at is None else at, dim)
    if len(anchor) != 1:
        raise ValueError(f"at must be one point, not {len(anchor)}")

    ticks = [np.linspace(box[s, 0], box[s, 1], resolution) for s in dims]
    points = np.repeat(anchor, resolution ** len(dims), axis=0)
    points[:, dims] = np.stack([grid.ravel() for grid in np.meshgrid(*ticks)], axis=1)
    values = np.reshape(approximation(points), (len(points), -1))[:, output]

    ax = _axes(ax)
    if len(dims) == 2:
        mesh = ax.pcolormesh(*ticks, values.real.reshape(resolution, -1), rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label="real part" if np.iscomplexobj(values) else "value")
    else:
        ax.plot(ticks[0], values.real, label="real part")
        ax.set_ylabel("value")
        if np.iscomplexobj(values):
            ax.plot(ticks[0], values.imag, label="imaginary part")
            ax.legend()
    _label(ax, "x", dims)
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
    dims : int or pair of int, optional
        The coordinates to show. The default is the first two.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.plot.frequencies(ml.hyperbolic_cross(3, 16)).figure.savefig("cross.png")
    """
    index_set = as_index_set(index_set)
    dims = _check_dims(dims, index_set.dim)
    # Complex numbers hold both coordinates exactly, and sort far faster than rows do.
    parts = [np.unique(_in_plane(rows, dims)) for _, rows in index_set._chunks()]
    distinct = np.unique(np.concatenate(parts))
    ax = _axes(ax)
    _draw_dots(ax, distinct, len(distinct))
    _label(ax, "k", dims)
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
    dims : int or pair of int, optional
        The coordinates to show. The default is the first two.
    max_nodes : int
        Of a larger lattice only the first nodes are drawn, and the title says so.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.plot.nodes(ml.Lattice([1, 34], 89)).figure.savefig("lattice.png")
    """
    _require_type("lattice", lattice, Lattice)
    dims = _check_dims(dims, lattice.dim)
    shown = min(check_int("max_nodes", max_nodes, 1), lattice.num_nodes)
    shift = None if lattice.shift is None else lattice.shift[dims]
    projection = Lattice(lattice.generators[:, dims], lattice.sizes, shift)
    ax = _axes(ax)
    start = 0
    for size in lattice.batch_sizes:
        stop = min(start + size, shown)
        if start < stop:
            _draw_dots(ax, _in_plane(projection.nodes(start, stop), [0, 1][: len(dims)]), shown)
        start = stop
    if shown < lattice.num_nodes:
        ax.set_title(f"the first {shown:,} of {lattice.num_nodes:,} nodes")
    _label(ax, "x", dims)
    return ax


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("plots need matplotlib: pip install matplotlib") from error
    return plt.subplots(layout="constrained")[1]


def _require_type(name: str, value: object, expected: type) -> None:
    if not isinstance(value, expected):
        raise TypeError(f"{name} must be of type {expected.__name__}, not {type(value).__name__}")


def _check_dims(dims: int | Sequence[int] | None, dim: int) -> list[int]:
    if dims is None:
        return [0, 1][:dim]
    chosen = [check_int("dims", s, 0, dim - 1) for s in np.ravel(dims).tolist()]
    if len(chosen) not in (1, 2) or len(set(chosen)) < len(chosen):
        raise ValueError(f"dims must name one coordinate or two different ones, not {dims}")
    return chosen


def _in_plane(rows: NDArray[Any], dims: list[int]) -> NDArray[Any]:
    points: NDArray[Any] = rows[:, dims[0]] + 1j * (rows[:, dims[1]] if len(dims) == 2 else 0)
    return points


def _draw_dots(ax: Axes, points: NDArray[Any], total: int) -> None:
    size = float(np.clip(120 / np.sqrt(total), 0.5, 6))
    ax.plot(points.real, points.imag, "o", markersize=size, markeredgewidth=0, rasterized=True)


def _label(ax: Axes, letter: str, dims: list[int]) -> None:
    ax.set_xlabel(f"${letter}_{{{dims[0]}}}$")
    if len(dims) == 2:
        ax.set_ylabel(f"${letter}_{{{dims[1]}}}$")
