"""The CSV files: all our finished points, and the numbers behind each figure."""

from __future__ import annotations

import csv
import io
from typing import TYPE_CHECKING

from .catalogue import panels
from .points import Curve, Point

if TYPE_CHECKING:
    from collections.abc import Iterable

    from ..published import PublishedRow
    from .catalogue import PanelGrid
    from .points import CurvePoints

_COLUMNS = (
    "source,function,d,scheme,oversampling,refinement,frequencies,samples,error_wiener,error_l2"
)
_OURS = "multilattice"


def format_points(points: CurvePoints) -> str:
    """Return the table of all our points, which `parse_points` reads."""
    return _format((_OURS, curve, point) for curve in points for point in points[curve].values())


def format_figure(layout: PanelGrid, points: CurvePoints) -> str:
    """Return the table of everything that a figure shows, published points included."""
    published = dict.fromkeys(c for panel in panels(layout) for c in panel.paper_curves())
    measured = dict.fromkeys(c for panel in panels(layout) for c in panel.measured_curves())
    return _format(
        [
            *(("published", c, row) for c in published for row in c.published().values()),
            *((_OURS, c, point) for c in measured for point in points.get(c, {}).values()),
        ]
    )


def parse_points(text: str) -> CurvePoints:
    """Read what `format_points` wrote; raise a ValueError for anything else."""
    header, *lines = text.splitlines() or [""]
    if header != _COLUMNS:
        raise ValueError("its first line is not our header")
    points: CurvePoints = {}
    for number, line in enumerate(lines, start=2):
        try:
            _, function, dim, scheme, oversampling, level, size, samples, wiener, l2 = line.split(
                ","
            )
            curve = Curve(function, int(dim), scheme, float(oversampling) if oversampling else None)
            point = Point(int(level), int(size), int(samples), float(wiener), float(l2))
        except ValueError:
            raise ValueError(f"line {number} is damaged") from None
        if not all(v > 0 for v in vars(point).values()):
            raise ValueError(f"line {number} holds a number that is not positive")
        points.setdefault(curve, {})[point.refinement] = point
    return points


def _format(rows: Iterable[tuple[str, Curve, Point | PublishedRow]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS.split(","))
    for source, curve, point in rows:
        where = (curve.function, curve.dim, curve.scheme, curve.oversampling, point.refinement)
        counts = (point.num_frequencies, point.num_samples)
        writer.writerow((source, *where, *counts, point.error_wiener, point.error_l2))
    return text.getvalue()
