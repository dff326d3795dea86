"""Tell from a fit's residuals that its samples are out of order, or that a few are wrong."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

RowNames: TypeAlias = Callable[[int], str]
Refit: TypeAlias = Callable[[NDArray[Any]], NDArray[Any]]

# "A few" samples are at most this many, and leave most of the spare samples to judge them by.
MAX_OUTLIERS = 32
SPARE_SAMPLES_PER_OUTLIER = 8
# They are off by this many times the largest residual of the others, ...
GAP = 10.0
# ... whose root mean square is at most this share of the values' standard deviation.
SMALL_RESIDUAL = 0.1
# A fit that explains less of the variance than this, beyond chance, explains next to nothing.
NOTHING = 0.02
# A fit of fewer terms, samples or samples to spare is too coarse to tell anything.
MIN_TERMS, MIN_SAMPLES, MIN_SPARE = 8, 30, 16

_ROUNDING = 1e-12
_MAX_REFITTED_OUTPUTS = 3
_MAX_ROUNDS = 12
_MAX_SPREADING_ROUNDS = 1
# A move that leaves more of the residual's energy than this is of no use.
_MOST_LEFT = 0.8
# A sample is near to those that moved if its residual changed by this share of the largest change.
_NEAR = 0.2


def are_sorted(values: NDArray[Any]) -> bool:
    """Tell whether one of the columns rises or falls throughout, and not as a mere ramp."""
    if len(values) < MIN_SAMPLES:
        return False
    steps = np.diff(values[:: len(values) // 64 + 1].real, axis=0)
    is_monotone = (steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)
    for output in np.flatnonzero(is_monotone & (np.count_nonzero(steps, axis=0) > len(steps) / 2)):
        sizes = np.diff(values[:, output].real) * np.sign(steps[:, output].sum())
        # A smooth function of one coordinate changes its slope slowly, and sorted values do not.
        if (sizes >= 0).all() and np.abs(np.diff(sizes)).sum() > 0.25 * sizes.sum():
            return True
    return False


def describe_suspects(
    values: NDArray[Any],
    residuals: NDArray[Any],
    num_terms: float,
    name_row: RowNames,
    *,
    refit: Refit | None = None,
    batch_sizes: Sequence[int] = (),
    confirms_order: Callable[[NDArray[Any]], bool] = lambda _: False,
) -> list[str]:
    """Return the warnings that a fit calls for: none, as a rule.

    `values` and `residuals` are finite, with a row per sample and a column per output. `num_terms`
    counts the fit's parameters, and is 0 if these samples did not join it. A fit bends towards a
    wrong sample, which blurs it; `refit` undoes that. It takes one column of any values, and
    returns the residuals of the same linear fit to them. `batch_sizes` are those of a Lattice, if
    the rows are its nodes. `confirms_order` may find, from one column of residuals, that the rows
    are in order although the fit explains nothing.
    """
    spare = len(values) - num_terms
    if spare < MIN_SPARE:
        return []
    values, residuals = values.reshape(len(values), -1), residuals.reshape(len(values), -1)
    most = most_outliers(spare)
    outliers: dict[int, tuple[float, int]] = {}
    unexplained: list[int] = []
    varying = refitted = 0
    for output in range(values.shape[1]):
        unit = _unit(values[:, output])
        column, residual = values[:, output] / unit, residuals[:, output] / unit
        if column.std() <= _ROUNDING:
            continue
        varying += 1
        is_even = _is_even(column, batch_sizes)
        found: dict[int, float] = {}
        if _is_concentrated(residual, most):
            refitted += 1
            allowed = refit if refitted <= _MAX_REFITTED_OUTPUTS else None
            found = _outliers(column, residual, most, allowed, is_even=is_even)
        outliers = {row: (offset * unit, output) for row, offset in found.items()} | outliers
        if found or is_even or not _explains_nothing(column, residual, num_terms):
            continue
        if not confirms_order(residual):
            unexplained.append(output)

    messages = []
    if unexplained:
        messages.append(_nothing_message(unexplained if len(unexplained) < varying else []))
    if outliers:
        messages.append(_outlier_message(outliers, len(values), values.shape[1] > 1, name_row))
    return messages


def describe_disorder_alone(
    values: NDArray[Any],
    residual_sizes: Sequence[float],
    num_terms: int,
    batch_sizes: Sequence[int],
    confirms_order: Callable[[NDArray[Any]], bool],
) -> list[str] | None:
    """Judge a least-squares fit by the root mean square of each output's residual.

    Returns None if a few values may be what spoils the fit, which only the residuals can show.
    """
    count = len(values)
    unexplained: list[int] = []
    varying = 0
    for output, size in enumerate(residual_sizes):
        centred = values[:, output] * (1 / (unit := _unit(values[:, output])))
        centred -= centred.mean()
        total = energy(centred)
        if total <= count * _ROUNDING**2:
            continue
        varying += 1
        left = count * (size / unit) ** 2
        if MAX_OUTLIERS * _unit(centred) ** 2 > left / 2:
            return None
        if (
            _is_chance(1 - left / total, count, num_terms)
            and not _is_even(centred, batch_sizes)
            # Where the fit explains nothing, the values serve as its residuals.
            and not confirms_order(centred)
        ):
            unexplained.append(output)
    if not unexplained:
        return []
    return [_nothing_message(unexplained if len(unexplained) < varying else [])]


def most_outliers(spare: float) -> int:
    """Return how many samples may be wrong, of so many that a fit does not need."""
    return int(min(MAX_OUTLIERS, spare // SPARE_SAMPLES_PER_OUTLIER))


def standing_apart(
    sizes: NDArray[np.float64], most: int, floor: float, gap: float = GAP
) -> NDArray[np.intp]:
    """Return the rows, `most` or fewer, that are `gap` times all the others and the floor."""
    rows = np.argsort(-sizes, kind="stable")[: most + 1]
    ranked = np.maximum(sizes[rows], floor)
    gaps = np.flatnonzero(ranked[:-1] >= gap * ranked[1:])
    return rows[: gaps[-1] + 1 if len(gaps) else 0]


def energy(values: NDArray[Any]) -> float:
    """Return the sum of the squared sizes of a column."""
    parts = (values.real, values.imag) if values.dtype.kind == "c" else (values,)
    return sum(float(np.einsum("i,i", part, part)) for part in parts)


def _unit(values: NDArray[Any]) -> float:
    """Return the largest size. In this unit no square overflows."""
    return max(float(np.abs(values).max()), 1e-300)


def _explains_nothing(values: NDArray[Any], residuals: NDArray[Any], num_terms: float) -> bool:
    centred, fitted = values - values.mean(), values - residuals
    fitted -= fitted.mean()
    # The best multiple of the fit is judged, since only least squares is that multiple itself.
    share = abs((centred.conj() * fitted).sum()) ** 2 / max(
        energy(centred) * energy(fitted), 1e-300
    )
    return _is_chance(share, len(values), num_terms)


def _is_chance(share: float, count: int, num_terms: float) -> bool:
    """Any fit takes up its terms' share of noise, give or take a chance that is known."""
    if 0 < num_terms < MIN_TERMS or count < MIN_SAMPLES:
        return False
    spare = count - num_terms
    explained = 1 - (1 - share) * (count - 1) / spare
    chance = math.sqrt(2 * num_terms / (count * spare))
    return bool(explained < min(NOTHING + 2.5 * chance, 0.25))


def _is_even(values: NDArray[Any], batch_sizes: Sequence[int]) -> bool:
    """Tell whether the values at x and -x agree, which disorder would not leave so."""
    if not batch_sizes:
        return False
    limit = 0.2 * energy(values[1:] - values[1:].mean()) * len(values) / (len(values) - 1)
    differences, start = 0.0, 1
    for end in itertools.accumulate(batch_sizes):
        part, start = values[start:end], end
        differences += energy(part - part[::-1])
        if differences >= limit:
            return False
    return True


def _is_concentrated(residuals: NDArray[Any], most: int) -> bool:
    """A wrong sample keeps a good part of its error, and lends the rest to the others."""
    squares = np.square(np.abs(residuals))
    largest = squares.max()
    if largest <= _ROUNDING**2 or 2 * np.count_nonzero(squares > largest / 10) > len(squares):
        return False
    return bool(np.partition(squares, -most)[-most:].sum() > 0.1 * squares.sum())


def _outliers(
    values: NDArray[Any], residuals: NDArray[Any], most: int, refit: Refit | None, *, is_even: bool
) -> dict[int, float]:
    """Return the rows that stand far outside the others, and by how much."""
    if refit is None:
        offsets, rest = residuals, np.zeros(1)
    else:
        offsets, rest = _mended(values, residuals, most, refit)
    sizes = np.abs(offsets)
    floor = max(float(np.abs(rest).max()), _ROUNDING)
    rows = standing_apart(sizes, most, floor)
    if not len(rows):
        return {}
    others = np.delete(residuals if refit is None else rest, rows)
    if (
        energy(others)
        > SMALL_RESIDUAL**2 * len(others) * np.delete(values, rows).var() + _ROUNDING**2
    ):
        return {}
    # Printed with six digits, the largest values have the largest rounding errors. And an even
    # function of many variables may have a narrow peak at the origin, which is the first node.
    is_rounding = (sizes[rows] < 1e-5 * np.abs(values[rows])).all()
    next_size = np.delete(sizes, rows).max(initial=floor)
    if (is_rounding or (is_even and not rows.any())) and sizes[rows[0]] < GAP**2 * next_size:
        return {}
    return {row: float(sizes[row]) for row in rows.tolist()}


def _mended(
    values: NDArray[Any], residuals: NDArray[Any], most: int, refit: Refit
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Move the worst samples, by steepest descent, to where the others would have them.

    Returns how far each sample was moved, and the residuals that are left.
    """
    offsets = np.zeros(len(values), residuals.dtype)
    is_moved, is_near = np.zeros((2, len(values)), bool)
    sizes = np.abs(residuals)
    fitted_size, spreading_rounds = sizes.max(), 0
    for _ in range(_MAX_ROUNDS):
        worst = sizes.argmax()
        is_new = (sizes >= 0.7 * sizes[worst]) & ~is_moved
        is_moved |= is_new
        # Mending a kink or a peak only lays bare its flanks, whereas faults lie anywhere.
        if 2 * np.count_nonzero(is_new & is_near) > np.count_nonzero(is_new):
            spreading_rounds += 1
        if (
            sizes[worst] <= _ROUNDING
            or np.count_nonzero(is_moved) > 2 * most
            or spreading_rounds > _MAX_SPREADING_ROUNDS
        ):
            break
        move = _best_move(np.where(is_moved, residuals, 0), residuals, refit)
        # The fit follows some samples more than others, above all the origin in averaging.
        if move.left > (0.25 if is_moved[0] else _MOST_LEFT) and np.count_nonzero(is_moved) > 1:
            alone = _best_move(np.where(sizes == sizes[worst], residuals, 0), residuals, refit)
            move = min(move, alone, key=lambda choice: choice.left)
        if move.left > _MOST_LEFT:
            break
        offsets += move.offsets
        reach = np.abs(move.change)
        is_near |= reach > _NEAR * reach.max()
        residuals = residuals - move.change
        sizes = np.abs(residuals)
        # A refit is linear only up to a share of its residual, which must not come to matter.
        if sizes.max() < 0.1 * fitted_size:
            residuals = refit(values - offsets)
            sizes = np.abs(residuals)
            fitted_size = sizes.max()
    return offsets, residuals


class _Move(NamedTuple):
    offsets: NDArray[Any]
    change: NDArray[Any]  # Of the residuals
    left: float  # The share of their energy that remains


def _best_move(direction: NDArray[Any], residuals: NDArray[Any], refit: Refit) -> _Move:
    """Return the multiple of a direction that leaves the least residual."""
    change = refit(direction)
    step = float((change.conj() * residuals).real.sum()) / max(energy(change), 1e-300)
    change = step * change
    return _Move(step * direction, change, energy(residuals - change) / energy(residuals))


def _nothing_message(outputs: list[int]) -> str:
    which = f" of output {', '.join(map(str, outputs[:8]))} (counted from 0)" if outputs else ""
    return (
        f"the fit explains next to nothing of the values{which}, no more than it would of noise. "
        "Are they in the order of the nodes, and from these nodes? If so, the function is too "
        "noisy, or needs other frequencies"
    )


def _outlier_message(
    outliers: dict[int, tuple[float, int]], count: int, has_outputs: bool, name_row: RowNames
) -> str:
    named = [
        f"{name_row(row)} is off by {offset:.2g}" + (f" in output {output}" if has_outputs else "")
        for row, (offset, output) in sorted(outliers.items())[:MAX_OUTLIERS]
    ]
    subject = "one sample stands" if len(outliers) == 1 else f"{len(outliers)} samples stand"
    cause = "Look for a failed run, a mistyped number or swapped rows"
    if count - 1 in outliers:
        cause += ", or for a file that was cut inside its last number"
    return f"{subject} far outside an otherwise small residual: {', '.join(named)}. {cause}"
