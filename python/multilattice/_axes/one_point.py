"""The variables as the core takes them to evaluate a fit at one point."""

from __future__ import annotations

from .. import _core
from .discrete import CategoryAxis, CountAxis, DiscreteAxis
from .features import LINEAR, WARP_NUMBERS
from .kinds import Axis, IntervalAxis
from .variables import Variables

_FAR = 1e300  # Further out a coordinate may overflow, which needs a message.


def admitted(variables: Variables) -> list[tuple[float, float, list[float]]]:
    """Return each variable's ends, and its values if it is discrete."""
    found = []
    for axis in variables.axes:
        far = _FAR * min(axis.box[1] - axis.box[0] or 1, 1)
        values = axis.values.tolist() if isinstance(axis, DiscreteAxis) else []
        found.append((max(axis.support[0], -far), min(axis.support[1], far), values))
    return found


def series_axis(axis: Axis, basis: _core.Basis, degree: int) -> _core.SeriesAxis:
    """Return what `Axis.coordinate` does, with the basis that takes its result."""
    warp, start, span = _core.PointWarp(LINEAR, 0.0, 1.0), axis.box[0], axis.box[1] - axis.box[0]
    labels, coordinates = [], []
    if isinstance(axis, IntervalAxis | CountAxis):
        own = axis.map
        warp = _core.PointWarp(WARP_NUMBERS[own.warp], own.origin, own.scale)
        start, span = own.start, own.span
    elif isinstance(axis, CategoryAxis):
        labels, coordinates = axis.values.tolist(), axis.coordinate(axis.values).tolist()
    return _core.SeriesAxis(warp, start, span, basis, degree, labels, coordinates)
