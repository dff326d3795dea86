"""Draw a figure: published points as open markers, ours as lines, theory dotted."""

from __future__ import annotations

import io
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator
from PIL import Image

from .catalogue import DEFAULT_OVERSAMPLING
from .points import Curve

if TYPE_CHECKING:
    from collections.abc import Iterable

    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    from ..published import PublishedRow
    from ..rates import Rate
    from .catalogue import Panel, PanelGrid
    from .points import CurvePoints, Point


@dataclass(frozen=True)
class _Look:
    name: str
    colour: str
    marker: str


# Okabe and Ito's colours, which stay distinct for colour-blind readers.
_LOOKS = {
    "single": _Look("single lattice", "#E69F00", "s"),
    "multiple": _Look("multiple lattice", "#0072B2", "o"),
    "sparse_grid": _Look("sparse grid", "#009E73", "^"),
    "compact": _Look("compact lattice", "#C0182B", "D"),
}
_FUNCTIONS = {"g34": "$G_{3,4}$", "g3": "$G_3$", "kink": "kink"}
_CROSSES = {"g34": "full cross", "g3": "even cross"}
_QUANTITIES = {
    "wiener": "relative Wiener error",
    "l2": "relative $L_2$ error",
    "samples_per_frequency": "samples per frequency",
}
_STYLE = {
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def draw(layout: PanelGrid, points: CurvePoints) -> bytes:
    """Return the figure as a PNG file."""
    rows, columns = len(layout), len(layout[0])
    width = {2: 7.6, 3: 10.0}.get(columns, 2.5 * columns)
    with style.context(["default", _STYLE]):
        figure = Figure(figsize=(width, 3.0 * rows + 0.8), dpi=160, layout="constrained")
        legend: dict[str, Line2D] = {}
        for axes_row, row in zip(
            figure.subplots(rows, columns, squeeze=False), layout, strict=True
        ):
            for axes, panel in zip(axes_row, row, strict=True):
                _draw_panel(axes, panel, points)
                legend |= {str(line.get_label()): line for line in axes.get_lines()}
            axes_row[0].set_ylabel(_QUANTITIES[row[0].quantity])
        legend = dict(sorted(legend.items(), key=lambda entry: "published" not in entry[0]))
        if legend.pop("rate", None):
            legend["theoretical rate"] = Line2D([], [], color="0.3", linestyle=":")
        figure.legend(
            legend.values(),
            legend.keys(),
            loc="outside lower center",
            ncols=len(legend) if len(legend) <= 4 else 3,
            frameon=False,
            fontsize=9 if columns == 2 else 10,
        )
        full, small = io.BytesIO(), io.BytesIO()
        figure.savefig(full, format="png")
    Image.open(full).convert("RGB").quantize(128).save(small, "png", optimize=True)
    return small.getvalue()


def _draw_panel(axes: Axes, panel: Panel, points: CurvePoints) -> None:
    for curve in panel.paper_curves():
        look = _LOOKS[curve.scheme]
        x, y = _coordinates(curve.published().values(), panel)
        if len(x):
            axes.plot(
                x,
                y,
                label=f"{look.name}, published",
                color=look.colour,
                marker=look.marker,
                markersize=6,
                markerfacecolor="none" if panel.redoes_paper else "white",
                linewidth=0 if panel.redoes_paper else 1,
            )
            if rate := panel.rate(curve.scheme):
                _draw_rate(axes, rate, x, y, look.colour)
    for curve in panel.measured_curves():
        x, y = _coordinates(points.get(curve, {}).values(), panel)
        if len(x):
            _draw_measured(axes, curve, panel, x, y)
            if panel.marks_saving:
                _mark_saving(axes, panel, x, y)

    is_error = panel.quantity != "samples_per_frequency"
    subject = (_FUNCTIONS if is_error else _CROSSES)[panel.function]
    axes.set(title=f"{subject}, $d = {panel.dim}$", xlabel="samples" if is_error else "frequencies")
    axes.set(xscale="log", yscale="log")
    axes.xaxis.set_major_locator(LogLocator(numticks=6))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_minor_locator(NullLocator())
    low, high = axes.get_ylim()
    if high / low < 300:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=20))
        axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(color="0.9", linewidth=0.6)


def _draw_measured(
    axes: Axes, curve: Curve, panel: Panel, x: NDArray[np.float64], y: NDArray[np.float64]
) -> None:
    look = _LOOKS[curve.scheme]
    label, colour = f"{look.name}, multilattice", look.colour
    if curve.oversampling is not None and len(panel.oversamplings) > 1:
        label = f"compact, oversampling {curve.oversampling:g}"
        if curve.oversampling != DEFAULT_OVERSAMPLING:
            colour = "black" if curve.oversampling < DEFAULT_OVERSAMPLING else "#CC79A7"
    axes.plot(x, y, label=label, color=colour, marker=look.marker, markersize=2.8, linewidth=1.3)


def _mark_saving(axes: Axes, panel: Panel, x: NDArray[np.float64], y: NDArray[np.float64]) -> None:
    """Join our finest point that the published multiple lattices match to their curve."""
    multiple, colour = Curve(panel.function, panel.dim, "multiple"), _LOOKS["compact"].colour
    for samples, error in zip(x[::-1], y[::-1], strict=True):
        if published := multiple.samples_for(error):
            ours = (samples, error)
            arrow = {"arrowstyle": "->", "color": colour}
            axes.annotate("", ours, (published, error), arrowprops=arrow)
            axes.annotate(
                f"{published / samples:.1f} times fewer",
                ours,
                (-8, 0),
                textcoords="offset points",
                color=colour,
                ha="right",
                va="center",
            )
            return


def _draw_rate(
    axes: Axes, rate: Rate, x: NDArray[np.float64], y: NDArray[np.float64], colour: str
) -> None:
    """Draw the last decades of a rate. Its constant is unknown, so it is put above the data."""
    grid = np.geomspace(max(x[-1] / 300, x[0]), x[-1], 50)
    heights = rate(grid) / rate(x[-1]) * y[-1] * (y.max() / y.min()) ** 0.08
    axes.plot(grid, heights, label="rate", color=colour, linestyle=":", linewidth=1.4)


def _coordinates(points: Iterable[Point | PublishedRow], panel: Panel) -> NDArray[np.float64]:
    pairs = [
        {
            "wiener": (point.num_samples, point.error_wiener),
            "l2": (point.num_samples, point.error_l2),
            "samples_per_frequency": (
                point.num_frequencies,
                point.num_samples / point.num_frequencies,
            ),
        }[panel.quantity]
        for point in sorted(points, key=lambda point: point.refinement)
    ]
    return np.array([pair for pair in pairs if pair[1] is not None], np.float64).reshape(-1, 2).T
