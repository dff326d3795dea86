"""Tell whether f is still the function that was sampled, by calling it again at a few nodes."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .chunks import Chunk, finite_rows, points_at, put_rows
from .executors import Pool
from .jobs import Job, finished_before
from .task import Task, describe_outputs
from .telling_nodes import telling_rows
from .worker_errors import result_of

DEFAULT_RECHECK = 8
# The nodes are chosen among this many, which are drawn from at most so many stored numbers.
CANDIDATES = 768
MAX_READ = 2**22
MAX_CHUNKS = 4096
# A stored value may lie this many standard deviations of the noise from the new ones, and the
# mean of all differences this many standard errors. The deviation is itself a rough estimate.
NOISE_MARGIN = 8.0
# Half the nodes were chosen for their extreme values, and so may hold the outliers of the noise.
OUTLIER_MARGIN = 50.0
# Before a noisy f is refused, its noise is measured again where the difference is worst.
EXTRA_CALLS = 6


class NoAnswer(Exception):
    """f could not be compared; the message says why."""


def find_difference(task: Task, pool: Pool, stored: Iterable[Chunk], count: int) -> str | None:
    """Describe how f differs from the stored samples, if it does so beyond rounding and noise."""
    nodes, values = _candidates(stored)
    if not len(nodes):
        return None
    points = points_at(task.points, task.dim, nodes)
    rows = telling_rows(points, values, count)
    tolerance = _rounding_level(values)
    nodes, points, before = nodes[rows], points[rows], values[rows]

    first, failure = _call(task, pool, points)
    if first.shape != before.shape:
        return (
            f"it holds {describe_outputs(before.shape[1:])} per point, "
            f"but f returns {describe_outputs(first.shape[1:])}"
        )
    answered = finite_rows(first)
    nodes, points = nodes[answered], points[answered]
    before, first = before[answered], first[answered]
    with np.errstate(all="ignore"):
        row = _worst_row(np.abs(first - before), tolerance)
        if row is not None:
            row = _beyond_noise(task, pool, points, before, first, tolerance)
    if row is not None:
        where = task.describe(int(nodes[row]))
        return f"at {where} it holds {before[row]}, but f returns {first[row]}"
    if 2 * len(nodes) < len(answered):
        raise NoAnswer(failure)
    return None


def _beyond_noise(
    task: Task,
    pool: Pool,
    points: NDArray[np.float64],
    before: NDArray[Any],
    first: NDArray[Any],
    tolerance: NDArray[np.float64],
) -> int | None:
    """Call f once more to measure its noise, and return a row that this cannot explain."""
    # In another order, since noise from a fixed seed goes with the place in the call.
    second = _repeat(task, pool, points[::-1], first[::-1])[::-1]
    noise = np.abs(second - first).max(axis=0) / 2
    shifts = (first + second) / 2 - before
    row = _worst_row(np.abs(shifts), tolerance + NOISE_MARGIN * noise / len(points) ** 0.5)
    if row is None or (noise <= tolerance).all():
        return row
    again = _repeat(task, pool, points[[row] * EXTRA_CALLS], first[[row] * EXTRA_CALLS])
    noise = np.maximum(noise, np.concatenate([again, second[[row]]]).std(axis=0, ddof=1))
    sizes = np.maximum(np.abs(shifts), 1e-300)
    tamed = shifts * np.minimum(1, NOISE_MARGIN / 2 * noise / sizes)
    if (np.abs(tamed.mean(axis=0)) > tolerance + NOISE_MARGIN * noise / len(points) ** 0.5).any():
        return row
    margins = np.where(2 * np.arange(len(points)) < len(points), OUTLIER_MARGIN, NOISE_MARGIN)
    return _worst_row(sizes, tolerance + np.multiply.outer(margins, noise))


def _worst_row(differences: NDArray[np.float64], allowed: NDArray[np.float64]) -> int | None:
    excess = (differences - allowed).reshape(len(differences), -1).max(axis=1)
    return int(np.argmax(excess)) if (excess > 0).any() else None


def _rounding_level(values: NDArray[Any]) -> NDArray[np.float64]:
    """Return how far another machine, or another grouping of the points, may move each output."""
    with np.errstate(all="ignore"):
        single = values.astype(np.complex64 if np.iscomplexobj(values) else np.float32)
        # Whole numbers fit single precision without having come from it.
        is_single = (single == values).all(axis=0) & (np.round(values) != values).any(axis=0)
        size, spread = np.abs(values).max(axis=0), np.abs(values - values[0]).max(axis=0)
    # A large offset must not hide a change in the signal.
    usual = np.minimum(np.where(is_single, 1e-5, 1e-9) * size, 1e-3 * spread)
    level: NDArray[np.float64] = np.maximum(usual, np.where(is_single, 1e-6, 1e-14) * size)
    return level


def _candidates(stored: Iterable[Chunk]) -> tuple[NDArray[np.int64], NDArray[Any]]:
    """Return nodes and values: the highest and lowest of some outputs, and others at random."""
    node_parts: list[NDArray[np.int64]] = []
    value_parts: list[NDArray[Any]] = []
    numbers = 0
    for chunk in stored:
        rows = np.flatnonzero(finite_rows(chunk.values))
        if len(rows) and (not value_parts or chunk.values.shape[1:] == value_parts[0].shape[1:]):
            node_parts.append(chunk.start + rows)
            value_parts.append(chunk.values[rows])
        numbers += chunk.values.size
        if value_parts and (numbers >= MAX_READ or len(value_parts) >= MAX_CHUNKS):
            break
    if not value_parts:
        return np.empty(0, np.int64), np.empty(0)
    nodes, values = np.concatenate(node_parts), np.concatenate(value_parts)
    columns = values.reshape(len(values), -1)[:, :16].real
    drawn = np.random.default_rng(0).choice(len(nodes), min(len(nodes), CANDIDATES), replace=False)
    rows = np.concatenate([columns.argmax(axis=0), columns.argmin(axis=0), drawn])
    rows = rows[np.unique(nodes[rows], return_index=True)[1]]
    return nodes[rows], values[rows]


def _rows_of(points: NDArray[np.float64], start: int, stop: int) -> NDArray[np.float64]:
    return points[start:stop].copy()


def _repeat(
    task: Task, pool: Pool, points: NDArray[np.float64], earlier: NDArray[Any]
) -> NDArray[Any]:
    """Return f's values once more, or the earlier ones where it fails now."""
    values = _call(task, pool, points)[0]
    return np.where(np.isfinite(values), values, earlier)


def _call(task: Task, pool: Pool, points: NDArray[np.float64]) -> tuple[NDArray[Any], str | None]:
    """Return f's values, NaN where it fails, and the first cause. At least one is finite."""
    # Where failures are to be expected, one must not spoil the call for the others.
    count = len(points)
    size = task.call_size if task.vectorized and not task.skips_failures else 1
    task = dataclasses.replace(
        task, points=functools.partial(_rows_of, points), skips_failures=True
    )
    jobs = [Job(task, start, min(start + size, count)) for start in range(0, count, size)]
    futures = []
    try:
        for job in jobs:
            futures.append(pool.submit(job.run))
        reports = [result_of(future) for future in futures]
    except BaseException as error:
        finished_before(error)
        pool.cancel_waiting(futures)
        if isinstance(error, Exception):
            raise NoAnswer(repr(error)) from error
        raise
    failure = next((repr(report.failure.error) for report in reports if report.failure), None)
    good = [part for report in reports for part in report.chunk.finite_parts()]
    if not good:
        raise NoAnswer(failure)
    values = np.full((count, *good[0].values.shape[1:]), np.nan)
    for part in good:
        values = put_rows(values, slice(part.start, part.stop), part.values)
    return values, failure
