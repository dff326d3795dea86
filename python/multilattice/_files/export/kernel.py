"""The tables of a kernel result, as c/kernel.c takes them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._axes.discrete import CategoryAxis
from ..._axes.features import Features
from ..._axes.quantiles import Floats
from ..._axes.variables import Variables, from_json
from .source import CKind, CSource, CTable

_ORDERS, _GAUSSIANS = 6, 4


def kernel_tables(
    source: CSource, variables: Variables, state: Mapping[str, Any], places: NDArray[np.intp]
) -> tuple[CTable, int]:
    """Return the model's struct, and how many doubles of working memory it needs."""
    source.include("kernel")
    kept, nodes, node_weights = np.arange(variables.dim), np.zeros((1, variables.dim)), np.ones(1)
    if "inner_variables" in state:
        variables = from_json(state["inner_variables"])
        kept, nodes, node_weights = state["kept"], state["nodes"].copy(), state["node_weights"]
        for column, axis in zip(nodes.T, variables.axes, strict=True):
            if isinstance(axis, CategoryAxis):
                column[:] = axis.places(column)
    loadings = state["loadings"]
    source.require_room(loadings.size + 5 * loadings.shape[1])
    members, width = _members(source, variables, state)
    places = places if state["is_real"] else np.add.outer(places, [0, 1]).ravel()
    scale = (state[name].tolist() for name in ("offsets", "units", "powers", "tops"))
    fields = (
        *(variables.dim, len(kept), len(nodes), len(variables.free), len(members.entries)),
        *loadings.shape,
        source.ints("kept", kept),
        source.doubles("nodes", nodes),
        source.doubles("node_weights", node_weights),
        members,
        source.structs("column", list(zip(places, *scale, strict=True))),
        source.doubles("loadings", loadings.T),
    )
    return source.structs("kernel", [fields]), variables.dim + len(loadings) + width


def _members(source: CSource, variables: Variables, state: Mapping[str, Any]) -> tuple[CTable, int]:
    """Also return the largest number of features."""
    numbers, terms = state["numbers"], state["terms"]
    blocks: dict[int, CTable] = {}
    compared: dict[tuple[int, bool], tuple[CTable, CTable]] = {}
    rows, width = [], 0
    for place, component, directions, length, size in state["members"].tolist():
        points = state[f"points_{place}"]
        if place not in blocks:
            stored = state[f"coordinates_{place}"], state[f"recurrences_{place}"]
            features = Features(variables, *stored)
            blocks[place], width = _blocks(source, features), max(width, features.width)
        cuts = np.cumsum([length, len(points), size, size + 3])
        parameters, weights, coefficients, _, numbers = np.split(numbers, cuts)
        own_terms, terms = np.split(terms, [size])
        is_spectral = directions < 0
        used = np.flatnonzero(features.used if is_spectral else features.is_coordinate)
        if (key := (place, is_spectral)) not in compared:
            source.require_room(len(points) * len(used))
            at_runs = features.at(points)[:, used]
            compared[key] = source.ints("features", used), source.doubles("runs", at_runs)
        shares, scales = (_spectral if is_spectral else _radial)(features, parameters)
        rows.append(
            (
                *(blocks[place], component, len(points), len(used), directions, *compared[key]),
                source.doubles("weights", weights),
                source.doubles("shares", shares),
                source.doubles("scales", scales),
                *(math.fsum(weights), size),
                source.ints("terms", own_terms),
                source.doubles("coefficients", coefficients),
            )
        )
    return source.structs("member", rows), width


def _blocks(source: CSource, features: Features) -> CTable:
    variables, rows = features.variables, []
    for place, (column, axis) in enumerate(zip(variables.free, variables.free_axes, strict=True)):
        warp, *coordinate = features.coordinates[place].tolist()
        is_used = features.used[features.owners == place]
        kind, numbers = CKind(int(warp)), features.recurrences[place, : is_used.sum()]
        if isinstance(axis, CategoryAxis):
            kind, numbers = CKind.category, axis.probabilities
        elif axis.basis.is_periodic:
            kind, numbers = CKind.periodic, np.empty(0)
        table = source.doubles("numbers", numbers)
        rows.append((kind, column, is_used.sum(), len(is_used), *coordinate, table))
    return source.structs("block", rows)


def _spectral(features: Features, parameters: Floats) -> tuple[Floats, Floats]:
    logs, rest = [], parameters[_ORDERS:]
    for degrees in np.split(features.degrees, features.starts[1:]):
        (size, decay), departures, rest = np.split(rest, [2, 2 + len(degrees) * degrees.any()])
        logs.append(size + min(decay, 0) * degrees + (departures if len(departures) else 0))
    spectrum = np.exp(np.maximum(np.concatenate(logs), -80))
    return np.exp(parameters[:_ORDERS]), spectrum[features.used]


def _radial(features: Features, parameters: Floats) -> tuple[Floats, Floats]:
    shares, scales, directions = np.split(parameters, np.cumsum([_GAUSSIANS, len(features.starts)]))
    owners = features.owners[features.is_coordinate]
    return np.exp(shares), np.append(np.exp(scales)[owners], directions)
