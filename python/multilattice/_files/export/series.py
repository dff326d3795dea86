"""The tables of sparse results and of sums of products, as c/sparse.c and c/products.c take them.

Each function returns the model's struct, and how many doubles of working memory it needs.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._axes.discrete import CategoryAxis, CountAxis
from ..._axes.kinds import Axis, IntervalAxis
from ..._axes.variables import Variables
from ..._results.sparse import leading_signs
from ..formula_arrays import tail_limits
from .source import CKind, CSource, CTable


def sparse_tables(
    source: CSource, variables: Variables, state: Mapping[str, Any], places: NDArray[np.intp]
) -> tuple[CTable, int]:
    source.include("bases", "sparse")
    is_real, coefficients = state["is_real"], state["coefficients"].reshape(-1, len(places))
    source.require_room(coefficients.size + len(coefficients) // 2)
    periodic = variables.free[variables.periodic]
    blocks, signs, count = [], np.zeros(len(coefficients), np.int64), 0
    for where, rows in state["frequencies"]._chunks():
        count += int(np.count_nonzero(rows))
        source.require_room(coefficients.size + count // 2)
        terms, columns = np.nonzero(rows)
        blocks.append((terms + where.start, columns, rows[terms, columns]))
        if is_real and len(periodic):
            signs[where] = leading_signs(rows[:, periodic])
    terms, columns, degrees = map(np.concatenate, zip(*blocks, strict=True))
    # A term and its conjugate are twice the real part of one of them.
    signs *= np.count_nonzero(signs > 0) == np.count_nonzero(signs < 0)
    # Small terms are added up before they meet large ones.
    order = np.argsort(np.abs(coefficients).max(axis=1), kind="stable")
    ranks, order = np.argsort(order), order[signs[order] >= 0]
    kept = np.flatnonzero(signs[terms] >= 0)
    kept = kept[np.argsort(ranks[terms[kept]], kind="stable")]
    # One number for a column and a degree, which sorts as the pair does.
    functions, factors = np.unique(
        (columns[kept] << 32) + degrees[kept] + 2**31, return_inverse=True
    )
    starts = np.searchsorted(functions, np.arange(1, variables.dim) << 32)
    bases = _bases(source, variables, state, np.split(functions % 2**32 - 2**31, starts))
    values = _parts(coefficients[order] * (1 + signs[order, np.newaxis]))
    fields = (
        *(len(bases.entries), len(order), len(places), values.shape[-1] > 1, not is_real, bases),
        source.ints("lengths", np.bincount(terms, minlength=len(signs))[order]),
        source.ints("factors", factors),
        source.ints("places", places),
        source.doubles("coefficients", values),
    )
    return source.structs("sparse", [fields]), 2 * len(functions)


def product_tables(
    source: CSource, variables: Variables, state: Mapping[str, Any], places: NDArray[np.intp]
) -> tuple[CTable, int]:
    source.include("bases", "products")
    factors, lengths = state["factors"], state["factor_lengths"]
    source.require_room(factors.size)
    rank = factors.shape[1]
    values = _parts(factors.reshape(len(factors), rank, len(places)).T)
    # Powers of two keep each running product near 1 until its last factor.
    largest = np.maximum.reduceat(np.abs(values).max(axis=-1), np.cumsum(lengths) - lengths, axis=2)
    running = np.rint(np.log2(np.where(largest > 0, largest, 1)).cumsum(axis=2)).astype(np.intc)
    running[..., -1] = 0
    shifts = -np.diff(running, prepend=np.intc(0)).repeat(lengths, axis=2)
    degrees = [np.array(a.basis.numbers(n)) for a, n in zip(variables.axes, lengths, strict=True)]
    fields = (
        *(variables.dim, rank, len(places), values.shape[-1] > 1, not state["is_real"]),
        _bases(source, variables, state, degrees),
        source.ints("places", places),
        source.doubles("coefficients", np.ldexp(values, shifts[..., np.newaxis])),
    )
    return source.structs("products", [fields]), 2 * len(factors)


def _parts(values: NDArray[Any]) -> NDArray[np.float64]:
    """Return the real parts along a last axis, and the imaginary ones if there are any."""
    return np.stack([values.real, values.imag] if values.imag.any() else [values.real], axis=-1)


def _bases(
    source: CSource, variables: Variables, state: Mapping[str, Any], degrees: Sequence[NDArray[Any]]
) -> CTable:
    tails: list[list[tuple[Any, ...]]] = [[(-1.0, 0, 0)] * 2 for _ in degrees]
    stored = state.get("tails", np.empty((0, 3)))
    limits = tail_limits(variables, stored)
    for (halvings, powers, _), (column, sign, limit) in zip(stored, limits, strict=True):
        if len(own := degrees[int(column)]):
            source.require_room(int((own[-1] + 1) * powers))
            weights = _core.continuation_weights(int(halvings), int(powers), sign, int(own[-1]))
            table = source.doubles("tail", weights.reshape(own[-1] + 1, int(powers))[own])
            tails[int(column)][int(sign > 0)] = (limit, int(powers), table)
    rows = []
    for column, (axis, own) in enumerate(zip(variables.axes, degrees, strict=True)):
        kind, *numbers = _map(axis)
        table = source.ints("degrees", own)
        rows.append((kind, column, len(own), table, *numbers, tuple(tails[column])))
    return source.structs("basis", rows)


def _map(axis: Axis) -> tuple[Any, ...]:
    """Return the kind, and the fields of `struct ml_basis` from `origin` to `slack`."""
    low, high = axis.box
    anywhere = (-math.inf, math.inf, 0.0)
    if isinstance(axis, CategoryAxis):
        return CKind.category, -0.5, float(len(axis.values)), 0.0, 1.0, *anywhere
    if axis.is_fixed:  # Its one function is the constant, whatever the coordinate.
        return CKind.linear, 0.0, 1.0, 0.0, 1.0, *anywhere
    if not isinstance(axis, IntervalAxis | CountAxis):
        return CKind.periodic, low, high - low, 0.0, 1.0, *anywhere
    own, ends = axis.map, [abs(end) for end in axis.support if math.isfinite(end)]
    edges = anywhere if axis.is_discrete else (*axis.support, 8 * math.ulp(max(ends, default=0.0)))
    return CKind[own.warp], own.origin, own.scale, own.start, own.span, *edges
