"""Measure what the figures need, keep each finished point, and write the results."""

from __future__ import annotations

from importlib.util import find_spec
from typing import TYPE_CHECKING

from ..._base.atomic import PathLike, as_path, atomic_write
from ..._base.checks import check_choice, check_real, resolve_workers
from ..._base.lock import exclusive_lock
from ..._base.progress import progress_bar
from .catalogue import FIGURE_NAMES, FIGURES, panels
from .points import extend
from .report import report
from .tables import format_figure, format_points, parse_points

if TYPE_CHECKING:
    from collections.abc import Sequence
    from pathlib import Path

    from .points import Curve, CurvePoints

# A few minutes. From 3 million on, every row whose single-lattice strategy is known is covered.
DEFAULT_BUDGET = 10_000_000

_POINTS = "points.csv"
_REPORT = "report.txt"


def reproduce(
    output: PathLike,
    *,
    budget: float = DEFAULT_BUDGET,
    figures: Sequence[str] | None = None,
    force: bool = False,
    workers: int | None = None,
    progress: bool | None = None,
) -> str:
    """Write a PNG and a CSV file for each figure, and return the comparison with the paper.

    Parameters
    ----------
    output : path
        A folder. The points that earlier runs finished in it are reused.
    budget : float
        A curve ends before the point that would take more than about this many samples.
    figures : sequence of str, optional
        Some of `FIGURE_NAMES`; by default all.
    force : bool
        Measure everything again, and overwrite files that no earlier run wrote.
    workers, progress
        As for `approximate`.
    """
    folder = as_path("output", output)
    budget = check_real("budget", budget, at_least=1)
    workers = resolve_workers(workers)
    names = list(dict.fromkeys([figures] if isinstance(figures, str) else figures or FIGURE_NAMES))
    for name in names:
        check_choice("figure", name, FIGURE_NAMES)
    if find_spec("matplotlib") is None:
        raise ImportError("drawing the figures needs matplotlib: pip install matplotlib")
    from .drawing import draw

    folder.mkdir(parents=True, exist_ok=True)
    with exclusive_lock(folder / ".lock", f"another run is writing to {folder}"):
        points = {} if force else _finished_points(folder)
        curves = [c for n in names for panel in panels(FIGURES[n]) for c in panel.measured_curves()]
        _write(folder / _POINTS, format_points(points))
        notes = _measure(list(dict.fromkeys(curves)), points, folder, budget, workers, progress)
        for name in names:
            _write(folder / f"{name}.csv", format_figure(FIGURES[name], points))
            _write(folder / f"{name}.png", draw(FIGURES[name], points))
        text = report(points) + "".join(notes)
        _write(folder / _REPORT, text)
    return text


def _finished_points(folder: Path) -> CurvePoints:
    """Return the points of earlier runs. A folder without any must hold none of our names."""
    advice = "choose another folder, or force overwriting it"
    if (table := folder / _POINTS).exists():
        try:
            return parse_points(table.read_text(encoding="utf-8"))
        except ValueError as error:
            raise FileExistsError(f"{table} cannot be continued: {error}; {advice}") from None
    ours = [_REPORT, *(f"{name}.{suffix}" for name in FIGURE_NAMES for suffix in ("csv", "png"))]
    for name in ours:
        if (folder / name).exists():
            raise FileExistsError(f"{folder / name} is not from an earlier run; {advice}")
    return {}


def _measure(
    curves: Sequence[Curve],
    points: CurvePoints,
    folder: Path,
    budget: float,
    workers: int,
    progress: bool | None,
) -> list[str]:
    """Extend each curve, and return a note on those that memory cut short."""
    notes = []
    with progress_bar(progress, "reproducing", len(curves), "curves") as bar:
        for curve in curves:
            try:
                for _ in extend(curve, points.setdefault(curve, {}), budget, workers):
                    _write(folder / _POINTS, format_points(points))
            except MemoryError as error:
                notes.append(
                    f"\nEnded early: {curve.function}, d = {curve.dim}, {curve.scheme}: {error}\n"
                )
            bar.update(1)
    return notes


def _write(path: Path, content: str | bytes) -> None:
    with atomic_write(path) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)
