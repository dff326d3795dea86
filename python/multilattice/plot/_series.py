"""The outputs as one series: their mean and band, and the indices along them."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._axes.quantiles import Floats
from .._base.checks import real_array
from .._results.approximation import Approximation
from .._results.pooling import yardsticks
from .._results.quantiles import sample_values
from .._results.sobol import pooled
from ._outputs import output_count, real_parts
from ._parts import BAND, name_ticks, panels, require_type, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS = 2**11
_OUTPUTS_AT_ONCE = 2**12
_MOST_CURVES, _MOST_MARKED = 8, 30
_NUMBERED = re.compile(r"(\D*?)(-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)(\D*)")
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}


def series(
    approximation: Approximation, at: ArrayLike | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the outputs as a series: the mean with its band, and beneath it the Sobol indices.

    The band reaches from the 5th to the 95th percentile. The indices are those of the eight
    variables that matter most. They have gaps where an output has no variance to split.

    Parameters
    ----------
    approximation : Approximation
        With at least two outputs.
    at : array_like, optional
        The abscissae, such as times: a number or a ``datetime64`` for each output. By default they
        are the rising numbers in names such as ``"t=0.5"``, or else count from 0.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure. Its room is divided among the two panels.

    Returns
    -------
    matplotlib.axes.Axes
        The upper panel. The lower one is the last of its ``figure.axes``.

    Examples
    --------
    >>> import numpy as np, multilattice as ml
    >>> t = np.linspace(0, 2, 50)
    >>> p = ml.learn(lambda x: x[:, :1] * t + x[:, 1:] * t**2, [(0, 1), (0, 1)], rng=0)
    >>> ml.plot.series(p, t).figure.savefig("series.png")
    """
    require_type("approximation", approximation, Approximation)
    count, names = output_count(approximation), approximation.output_names
    if count < 2:
        raise ValueError(
            "approximation has one output, and a series needs several; plot.distribution and "
            "plot.sobol show a single one"
        )
    numbers = _numbers_in(names or ()) if at is None else _abscissae(at, count)
    x = np.arange(count) if numbers is None else numbers
    upper, lower = panels(ax, 2, 1, (8.5, 5.5), share="x")
    order = np.argsort(x, kind="stable")
    style: dict[str, Any] = {"marker": "o", "markersize": 3} if count <= _MOST_MARKED else {}

    bands = _bands(approximation)
    for number, (part, mean) in enumerate(real_parts(np.ravel(approximation.mean)).items()):
        colour, label = f"C{number}", f"mean, {part}" if part else "mean"
        upper.plot(x[order], mean[order], color=colour, label=label, **style)
        low, high = bands[number][:, order]
        upper.fill_between(x[order], low, high, color=colour, label="5 to 95 %", **BAND)
    upper.set_ylabel("value")
    upper.tick_params(labelbottom=False)
    upper.legend(**_BESIDE)

    _draw_indices(lower, approximation, x, order, style)
    if numbers is None and names:
        name_ticks(lower, [shortened(name, 16) for name in names], most=10)
    elif numbers is None:
        lower.set_xlabel("output")
        lower.locator_params(axis="x", integer=True)
    elif at is None and names:
        lower.set_xlabel(shortened(_NUMBERED.sub(r"\1 \3", names[0]).strip(" =_")))
    return upper


def _abscissae(at: ArrayLike, count: int) -> NDArray[Any]:
    is_dated = getattr(getattr(at, "dtype", None), "kind", "") == "M"
    x = np.asarray(at) if is_dated else real_array("at", at)
    if x.size != count:
        raise ValueError(f"at must have an entry for each of the {count:,} outputs, not {x.size:,}")
    return x.ravel()


def _numbers_in(names: tuple[str, ...]) -> Floats | None:
    """Return the numbers of names that differ in nothing else, if they rise."""
    found = [match for name in names if (match := _NUMBERED.fullmatch(name))]
    if len(found) < len(names) or len({match.group(1, 3) for match in found}) != 1:
        return None
    numbers = np.array([float(match[2]) for match in found])
    return numbers if np.isfinite(numbers).all() and (np.diff(numbers) > 0).all() else None


def _bands(approximation: Approximation) -> Floats:
    """Return the (parts, 2, outputs) percentiles."""
    blocks, count = [], output_count(approximation)
    for start in range(0, count, _OUTPUTS_AT_ONCE):
        own = slice(start, start + _OUTPUTS_AT_ONCE)
        block = approximation if count <= _OUTPUTS_AT_ONCE else approximation.output(own)
        values = sample_values(block._expansion, _DRAWS).reshape(_DRAWS, -1)
        blocks.append([np.quantile(v, [0.05, 0.95], axis=0) for v in real_parts(values).values()])
    return np.concatenate(blocks, axis=-1)


def _draw_indices(
    ax: Axes,
    approximation: Approximation,
    x: NDArray[Any],
    order: NDArray[np.intp],
    style: dict[str, Any],
) -> None:
    from matplotlib.lines import Line2D

    indices, free = approximation.sobol_indices(), approximation.variables.free
    first_order, total = (
        np.reshape(shares, (approximation.dim, -1))
        for shares in (indices.first_order, indices.total)
    )
    # The shares of an output that is lost in its error would only be scribbles.
    deviations = np.ravel(approximation._expansion.deviation)
    errors = 0 if approximation.error_estimate is None else np.ravel(approximation.error_estimate)
    is_lost = (deviations < yardsticks(deviations)) & (deviations < 2 * errors)
    gaps = np.where(is_lost | ~total.any(axis=0), np.nan, 0)
    curves = []
    leading = free[np.argsort(-pooled(indices).total[free], kind="stable")[:_MOST_CURVES]]
    for number, place in enumerate(np.sort(leading)):
        colour, name = f"C{number}", shortened(indices.names[place], 24)
        curves += ax.plot(x[order], (total[place] + gaps)[order], c=colour, label=name, **style)
        ax.plot(x[order], (first_order[place] + gaps)[order], ":", color=colour, linewidth=1)
    curves.append(Line2D([], [], color="0.3", linestyle=":", linewidth=1, label="first order"))
    ax.set(ylabel="total Sobol index", ylim=(-0.03, 1.03))
    ax.legend(curves, [str(curve.get_label()) for curve in curves], **_BESIDE)
