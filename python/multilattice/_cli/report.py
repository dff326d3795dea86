"""A result's tables and plots as one HTML page, which needs no other file."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from html import escape
from typing import Any

import numpy as np

from .. import __version__, plot
from .._axes.quantiles import Floats
from .._results.approximation import Approximation
from .._results.pooling import is_series
from .._results.sobol import SobolIndices, printable
from ..plot._effects import MOST_PANELS, effects_grid
from ..plot._outputs import output_count, output_name
from ..plot._parts import name_ticks, shortened
from ..plot._values import held_out_pairs
from .messages import counted
from .summary import MAX_SHOWN, percentile_digits
from .variables import described

_HEAD = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 62em;
       margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ccc }
.table { overflow-x: auto; margin: 1em 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2em 1.2em .2em 0; border-bottom: 1px solid #e8e8e8; text-align: left }
.numbers td + td, .numbers th + th { text-align: right }
.numbers td + td { white-space: nowrap }
.row { display: flex; flex-wrap: wrap; gap: 0 2em; align-items: flex-start }
.row > figure { flex: 1 1 22em; max-width: 32em }
figure { margin: 1em 0; break-inside: avoid }
img { max-width: 100% }
figcaption, .note { color: #555; font-size: .9em }
.warning { background: #fff4d6; border-left: 4px solid #e0a800; padding: .5em .8em }
</style>"""


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError("--report needs matplotlib: pip install matplotlib") from error


def report_page(
    title: str, result: Approximation, percentiles: Floats | None, doubts: Sequence[str]
) -> str:
    """`percentiles` are the 5th, the 50th and the 95th, if there are any."""
    variables = zip(result.variables.names, result.variables.axes, strict=True)
    parts = [
        _HEAD,
        _element("title", title),
        "</head>\n<body>",
        _element("h1", title),
        _element("p", _overview(result)),
        *(_element("p", f"Warning: {doubt}", "warning") for doubt in doubts),
        _element("h2", "Variables"),
        _table([("variable", "distribution"), *((n, described(a)) for n, a in variables)], "words"),
        _element("h2", "Statistics"),
        *_statistics(result, percentiles),
        *_sections(result),
        _element("p", f"Written by multilattice {__version__}.", "note"),
        "</body>\n</html>\n",
    ]
    return "\n".join(parts)


def _overview(result: Approximation) -> str:
    sizes = f"{counted(output_count(result), 'output')} of {counted(result.dim, 'variable')}"
    runs = "" if result.num_samples is None else f", from {counted(result.num_samples, 'run')}"
    end = f" It has {'' if result.converged else 'not '}converged." * result.had_tolerance
    return f"{sizes}{runs}. The model is “{result.model}”.{end}"


def _statistics(result: Approximation, percentiles: Floats | None) -> Iterator[str]:
    count = output_count(result)
    shown = np.arange(count) if count <= MAX_SHOWN else np.linspace(0, count - 1, 11).astype(int)
    by_output = None if percentiles is None else percentiles.reshape(3, -1).T
    digits = np.array([4 if by_output is None else percentile_digits(by_output[n]) for n in shown])
    columns: dict[str, tuple[Any, Any]] = {
        "mean": (result.mean, digits + 2),
        "±": (result.mean_error, 2),
        "standard deviation": (result._expansion.deviation, 4),
    }
    if percentiles is not None:
        titles = "5th percentile", "median", "95th percentile"
        columns |= {title: (row, digits) for title, row in zip(titles, percentiles, strict=True)}
    columns["error estimate"] = result.error_estimate, 2
    cells = [
        [title, *(f"{x:.{n}g}" for x, n in np.broadcast(np.ravel(values)[shown], places))]
        for title, (values, places) in columns.items()
        if values is not None
    ]
    yield _table(
        zip(["output", *(output_name(result, int(n)) for n in shown)], *cells, strict=True)
    )
    notes = [f"These are {len(shown)} of the {count:,} outputs."] * (len(shown) < count)
    if result.error_estimate is not None:
        notes.append(
            "Each ± is a half-width at 95 %. The error estimate is the root mean square error of a "
            "prediction."
        )
    yield _element("p", " ".join(notes), "note")


def _sections(result: Approximation) -> Iterator[str]:
    count, indices = output_count(result), result.sobol_indices()
    if not is_series(count):
        for place, rows in enumerate(indices._tables(range(count))):
            yield _element("h2", output_name(result, place) if count > 1 else "Sensitivity")
            yield from _of_output(result, place, rows)
        return
    yield _element("h2", "The series")
    yield _figure(
        lambda ax: plot.series(result, ax=ax),
        (9.5, 5.5),
        "The mean and the band from the 5th to the 95th percentile, and each output's indices.",
    )
    together = result.sobol_indices(pooled=True)
    caption = "Sobol indices of all outputs, pooled by their variances."
    yield _row(_table(together._tables([0])[0]), _sobol(together, 0, caption))
    place = int(np.argmax(result._expansion.deviation))
    yield _element("h2", f"Where it varies most: {output_name(result, place)}")
    yield from _of_output(result, place, *indices._tables([place]))


def _of_output(result: Approximation, place: int, rows: list[list[str]]) -> Iterator[str]:
    indices = result.sobol_indices()
    if not np.reshape(indices.total, (result.dim, -1))[:, place].any():
        yield _element("p", "The fit of this output is a constant.")
        return
    caption = "Sobol indices: each variable's share alone, and with its interactions."
    yield _row(_table(rows), _sobol(indices, place, caption))
    yield _figure(
        lambda ax: plot.effects(result, output=place, ax=ax),
        effects_grid(min(len(result.variables.free), MOST_PANELS))[1],
        "Main effects: the mean over all other variables, with error bars at 95 % if known.",
    )
    figures = [
        _figure(
            lambda ax: plot.distribution(result, output=place, ax=ax),
            (5, 3.8),
            "The distribution of the fitted output.",
        )
    ]
    if held_out_pairs(result, place).size:
        caption = "Predictions at runs that the fit had not seen. Exact ones lie on the line."
        figures.append(
            _figure(lambda ax: plot.validation(result, output=place, ax=ax), (5, 3.8), caption)
        )
    yield _row(*figures)


def _sobol(indices: SobolIndices, place: int, caption: str) -> str:
    def draw(ax: Any) -> None:
        plot.sobol(indices, output=place, ax=ax)
        name_ticks(ax, [shortened(name, 20) for name in indices.names], most=20)

    return _figure(draw, (5, 3.6), caption)


def _figure(draw: Callable[[Any], object], inches: tuple[float, float], caption: str) -> str:
    """As an image, an SVG can neither run nor load anything, and its ids are its own."""
    from matplotlib import style
    from matplotlib.figure import Figure

    # The browser sets the text, so it has the letters that matplotlib's font lacks.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "multilattice"}
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(inches, layout="constrained")
        draw(figure.subplots())
        figure.savefig(stream := io.BytesIO(), format="svg", metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(stream.getvalue()).decode()}"
    image = f'<img alt="{escape(caption)}" src="{source}">'
    return f"<figure>{image}{_element('figcaption', caption)}</figure>"


def _row(*parts: str) -> str:
    return '<div class="row">\n' + "\n".join(parts) + "\n</div>"


def _table(rows: Iterable[Sequence[str]], kind: str = "numbers") -> str:
    lines = [
        f"<tr>{''.join(_element('td' if number else 'th', cell) for cell in row)}</tr>"
        for number, row in enumerate(rows)
    ]
    return f'<div class="table {kind}"><table>\n' + "\n".join(lines) + "\n</table></div>"


def _element(tag: str, text: str, kind: str = "") -> str:
    """All text enters the page here."""
    attribute = f' class="{kind}"' * bool(kind)
    return f"<{tag}{attribute}>{escape(printable(text))}</{tag}>"
