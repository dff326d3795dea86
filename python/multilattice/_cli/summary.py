"""Describe a saved object, for a person or as JSON."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np

from .._approximation import Approximation
from .._files.archive import kind_of
from .._fixed.design import Design, node_source
from .._index_set import IndexSet
from .._lattice import Lattice

# A person is shown this many entries of a list. JSON has them all.
MAX_SHOWN = 24
DIGITS = {"mean": 10, "variance": 10, "domain": 10, "error_estimate": 2}


def print_summary(obj: IndexSet | Lattice | Design | Approximation, *, as_json: bool) -> None:
    facts = {"kind": kind_of(obj), **_facts(obj)}
    if as_json:
        print(json.dumps({name: _for_json(value) for name, value in facts.items()}))
        return
    for name, value in facts.items():
        if value is not None:
            print(f"{name.replace('_', ' '):<19}{_for_people(value, DIGITS.get(name, 4))}")


def _facts(obj: IndexSet | Lattice | Design | Approximation) -> dict[str, Any]:
    if isinstance(obj, IndexSet):
        return {"dim": obj.dim, "frequencies": len(obj)}
    if isinstance(obj, Lattice):
        return {"dim": obj.dim, "nodes": obj.num_nodes, "lattice_sizes": obj.sizes}
    facts = _facts(obj.index_set)
    facts["domain"] = obj.domain
    facts["lattice_sizes"] = None if obj.lattice is None else obj.lattice.sizes
    if isinstance(obj, Design):
        return {**facts, "method": obj.method, "nodes": node_source(obj).num_nodes}
    indices = obj.sobol_indices()
    return {
        **facts,
        "samples": obj.num_samples,
        "outputs": obj.coefficients[0].size,
        "error_estimate": obj.error_estimate,
        "mean": obj.mean,
        "variance": obj.variance,
        "sobol_first_order": indices.first_order,
        "sobol_total": indices.total,
    }


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _for_json(value: Any) -> Any:
    """JSON has no complex numbers, NaN or infinity."""
    value = _plain(value)
    if isinstance(value, list):
        return [_for_json(entry) for entry in value]
    if isinstance(value, complex):
        return {"real": _for_json(value.real), "imag": _for_json(value.imag)}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _for_people(value: Any, digits: int, *, nested: bool = False) -> str:
    value = _plain(value)
    if isinstance(value, list):
        entries = [_for_people(entry, digits, nested=True) for entry in value[:MAX_SHOWN]]
        text = " ".join(entries) + (" ..." if len(value) > MAX_SHOWN else "")
        return f"[{text}]" if nested else text
    if isinstance(value, float | complex):
        return f"{value:.{digits}g}"
    return f"{value:,}" if isinstance(value, int) else str(value)
