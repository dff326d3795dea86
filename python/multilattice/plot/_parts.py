"""What the plots share: checks of their arguments, axes and labels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._axes.discrete import DiscreteAxis
from .._axes.kinds import Axis
from .._axes.variables import Variables
from .._base.checks import check_int
from .._results.approximation import Approximation
from .._results.sobol import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.container import ErrorbarContainer

_MAX_LEGEND_ENTRIES = 12
BAND: dict[str, Any] = {"alpha": 0.25, "linewidth": 0}


def axes_or_new(ax: Axes | None, inches: tuple[float, float] | None = None) -> Axes:
    if ax is not None:
        return ax
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("plots need matplotlib: pip install matplotlib") from error
    return plt.subplots(figsize=inches, layout="constrained")[1]


def panels(
    ax: Axes | None, count: int, across: int, inches: tuple[float, float], *, share: str
) -> list[Axes]:
    """Divide the room of `ax`, which becomes the first panel. All share the "x" or "y" axis."""
    first = axes_or_new(ax, inches)
    if count == 1:
        return [first]
    if (room := first.get_subplotspec()) is None:
        raise ValueError(f"ax must be a subplot, since it is divided into {count} panels")
    grid = room.subgridspec(-(-count // across), across)
    first.set_subplotspec(grid[0])
    shared = {f"share{share}": first}
    return [first, *(first.figure.add_subplot(grid[n], **shared) for n in range(1, count))]


def require_type(name: str, value: object, expected: type) -> None:
    if not isinstance(value, expected):
        raise TypeError(f"{name} must be of type {expected.__name__}, not {type(value).__name__}")


def check_dims(dims: int | Sequence[int] | None, dim: int) -> list[int]:
    if dims is None:
        return [0, 1][:dim]
    chosen = [check_int("dims", s, 0, dim - 1) for s in np.ravel(dims).tolist()]
    if len(chosen) not in (1, 2) or len(set(chosen)) < len(chosen):
        raise ValueError(f"dims must name one coordinate or two different ones, not {dims}")
    return chosen


def free_places(dims: Any, variables: Variables) -> list[Any]:
    """Turn names into numbers, and refuse a variable along which there is nothing to show."""
    places = []
    for one in np.ravel(np.array(dims, object)).tolist():
        if isinstance(one, str) and one not in variables:
            raise ValueError(f"dims has {one!r}, but the variables are {variables.names}")
        place = variables.names.index(one) if isinstance(one, str) else one
        if place in range(variables.dim) and place not in variables.free:
            raise ValueError(
                f"dims has the variable {variables.names[int(place)]!r}, which is fixed"
            )
        places.append(place)
    return places


def spans_decades(axis: Axis) -> bool:
    return axis.is_random and 0 < 100 * axis.box[0] < axis.box[1]


def ticks_along(axis: Axis, count: int) -> NDArray[np.float64]:
    spaced = np.geomspace if spans_decades(axis) else np.linspace
    ticks = np.asarray(spaced(*axis.box, count))
    return axis.values[axis.places(ticks)] if isinstance(axis, DiscreteAxis) else ticks


def count_on_log_scale(ax: Axes) -> None:
    """Label the x axis with whole numbers; the usual labels collide over a decade or two."""
    from matplotlib import ticker

    ax.set_xscale("log")
    low, high = ax.get_xlim()
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def literal(text: str) -> str:
    """Keep matplotlib from reading a name as a formula."""
    return "\n".join(map(printable, text.split("\n"))).replace("$", r"\$")


def shortened(text: str, most: int = 40) -> str:
    """Like `literal`, for a place where a long name would squeeze the plot."""
    return literal(text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}")


def name_ticks(ax: Axes, names: Sequence[str], *, letters: int = 45, most: int = 40) -> None:
    """Name the places 0, 1, ..., or every n-th of many. More `letters` than fit are slanted."""
    step = -(-len(names) // most)
    shown = names[::step]
    ax.set_xticks(range(0, len(names), step), shown)
    if len(shown) * max(map(len, shown)) > letters:
        for text in ax.get_xticklabels():
            text.set(rotation=45, horizontalalignment="right", rotation_mode="anchor")


def draw_outputs(
    ax: Axes, x: NDArray[Any], sizes: NDArray[Any], approximation: Approximation, **style: Any
) -> None:
    """Draw a named curve for each column, on a logarithmic scale unless all are zero."""
    curves = ax.plot(x, sizes, **style)
    if sizes.any():
        ax.set_yscale("log", nonpositive="mask")
    names = approximation.output_names or [f"output {place}" for place in range(len(curves))]
    for curve, name in zip(curves, names, strict=True):
        curve.set_label(literal(name))
    if 1 < len(curves) <= _MAX_LEGEND_ENTRIES:
        ax.legend(curves, map(literal, names))


def draw_whiskers(
    ax: Axes, x: NDArray[Any], shares: NDArray[Any], errors: NDArray[Any]
) -> ErrorbarContainer:
    """Draw the errors of shares, as far as a share can go: from 0 to 1."""
    reach = np.minimum(errors, np.maximum([shares, 1 - shares], 0))
    width = min(1.0, 30 / len(x))
    whiskers = ax.errorbar(
        x, shares, reach, fmt="none", ecolor="0.15", elinewidth=width, capsize=3 * width
    )
    ax.containers.remove(whiskers)  # Programs go through these to label the bars.
    return whiskers


def in_plane(rows: NDArray[Any], dims: list[int]) -> NDArray[Any]:
    points: NDArray[Any] = rows[:, dims[0]] + 1j * (rows[:, dims[1]] if len(dims) == 2 else 0)
    return points


def draw_dots(ax: Axes, points: NDArray[Any], total: int) -> None:
    size = float(np.clip(120 / np.sqrt(total), 0.5, 6))
    ax.plot(points.real, points.imag, "o", markersize=size, markeredgewidth=0, rasterized=True)


def label_axes(ax: Axes, letter: str, dims: list[int]) -> None:
    ax.set_xlabel(f"${letter}_{{{dims[0]}}}$")
    if len(dims) == 2:
        ax.set_ylabel(f"${letter}_{{{dims[1]}}}$")
