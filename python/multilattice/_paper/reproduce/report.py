"""How our points compare with the published ones."""

from __future__ import annotations

from dataclasses import astuple, dataclass
from statistics import geometric_mean
from typing import TYPE_CHECKING

from ..published import published_rows
from .points import Curve

if TYPE_CHECKING:
    from collections.abc import Callable

    from ..published import PublishedRow
    from .points import CurvePoints, Point

_SCHEMES = ("multiple", "single", "sparse_grid")


@dataclass(frozen=True)
class Claim:
    """What we expect of some published rows."""

    title: str
    covers: Callable[[PublishedRow], bool]
    tolerance: float
    is_deterministic: bool

    def deviation(self, row: PublishedRow, point: Point) -> float:
        """Return the largest relative deviation among the errors that the claim is about."""
        pairs = [(row.error_l2, point.error_l2)]
        if self.is_deterministic:
            pairs.append((row.error_wiener, point.error_wiener))
        return max((abs(ours / theirs - 1) for theirs, ours in pairs if theirs), default=0.0)

    def holds(self, row: PublishedRow, point: Point) -> bool:
        """Tell whether our point agrees with the row."""
        if self.is_deterministic and point.num_samples != row.num_samples:
            return False
        return self.deviation(row, point) <= self.tolerance


EXACT_SINGLE = Claim(
    "Single lattices of a known strategy: the same samples, both errors within 0.2 %",
    lambda row: row.exact_with is not None,
    tolerance=0.002,
    is_deterministic=True,
)
SPARSE_GRID = Claim(
    "Sparse grids: the same samples, both errors within 0.2 %",
    lambda row: row.scheme == "sparse_grid",
    tolerance=0.002,
    is_deterministic=True,
)
MULTIPLE = Claim(
    "Multiple lattices, which are random, from 10,000 frequencies: L2 error within 8 %",
    lambda row: row.scheme == "multiple" and row.num_frequencies >= 10_000 and bool(row.error_l2),
    tolerance=0.08,
    is_deterministic=False,
)


def report(points: CurvePoints) -> str:
    """Compare all points with the published rows."""
    sections = [_check(claim, points) for claim in (EXACT_SINGLE, SPARSE_GRID, MULTIPLE)]
    sections += [_other_single_lattices(points), _compact_savings(points)]
    return "\n\n".join("\n  ".join(lines) for lines in sections if len(lines) > 1) + "\n"


def _paired(
    covers: Callable[[PublishedRow], bool], points: CurvePoints
) -> list[tuple[PublishedRow, Point]]:
    return [
        (row, point)
        for row in filter(covers, published_rows())
        if (point := points.get(Curve(row.function, row.dim, row.scheme), {}).get(row.refinement))
    ]


def _check(claim: Claim, points: CurvePoints) -> list[str]:
    pairs = _paired(claim.covers, points)
    unmeasured = sum(map(claim.covers, published_rows())) - len(pairs)
    if not pairs:
        return [claim.title, f"none of the {unmeasured} rows was measured"]
    differing = [pair for pair in pairs if not claim.holds(*pair)]
    return [
        claim.title,
        f"{len(pairs) - len(differing)} of {len(pairs)} measured rows agree; largest deviation "
        f"{100 * max(claim.deviation(*pair) for pair in pairs):.2f} %; {unmeasured} not measured",
        *(
            f"differs: {row.function}, d = {row.dim}, refinement {row.refinement}: "
            f"{_describe(point)}; published {_describe(row)}"
            for row, point in differing
        ),
    ]


def _describe(point: Point | PublishedRow) -> str:
    errors = {"Wiener": point.error_wiener, "L2": point.error_l2}
    known = [f"{name} {error:.3e}" for name, error in errors.items() if error is not None]
    return ", ".join([f"{point.num_samples:,} samples", *known])


def _other_single_lattices(points: CurvePoints) -> list[str]:
    pairs = _paired(lambda row: row.scheme == "single" and row.exact_with is None, points)
    ratios = [point.num_samples / row.num_samples for row, point in pairs]
    if not ratios:
        return []
    return [
        "Other single lattices, by the default strategy: our samples over the published ones",
        f"{len(ratios)} rows; geometric mean {geometric_mean(ratios):.2f}, "
        f"from {min(ratios):.2f} to {max(ratios):.2f}",
    ]


def _compact_savings(points: CurvePoints) -> list[str]:
    lines = ["Compact lattices: samples that the published curves take for the same L2 error"]
    compact = [curve for curve in points if curve.scheme == "compact"]
    for curve in sorted(compact, key=astuple):
        rivals = {scheme: Curve(curve.function, curve.dim, scheme) for scheme in _SCHEMES}
        matched = [p for p in points[curve].values() if rivals["multiple"].samples_for(p.error_l2)]
        if not matched:
            continue
        point = max(matched, key=lambda point: point.refinement)
        savings = [
            f"{scheme.replace('_', ' ')} {samples / point.num_samples:.1f}x"
            for scheme, rival in rivals.items()
            if (samples := rival.samples_for(point.error_l2))
        ]
        lines.append(
            f"{curve.function}, d = {curve.dim}, oversampling {curve.oversampling:g}: "
            f"{point.error_l2:.2e} from {point.num_samples:,} samples; {', '.join(savings)}"
        )
    return lines
