"""Describe a saved object, for a person or as JSON."""

from __future__ import annotations

import json
import math
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._designs.index_set import IndexSet
from .._designs.lattice import Lattice
from .._files.archive import kind_of
from .._fixed.design import Design, node_source
from .._learning.learner import Learner
from .._results.approximation import Approximation
from .._results.pooling import is_series
from .._results.sobol import SobolIndices, printable

# A person is shown this many entries of a list. JSON has them all.
MAX_SHOWN = 24
MAX_RANGES = 10
_IN_THE_TABLE = (
    "dim",
    "variables",
    "outputs",
    "sobol_first_order",
    "sobol_total",
    "sobol_groups",
    "sobol_first_order_error",
    "sobol_total_error",
)
_PERCENTILES = {
    "percentile_5": "5th percentile",
    "median": "median",
    "percentile_95": "95th percentile",
}
_BY_OUTPUT = ("output_names", "error_estimate", "mean", "mean_error", "variance", *_PERCENTILES)
DIGITS = {
    "mean": 10,
    "variance": 10,
    "domain": 10,
    "error_estimate": 2,
    "mean_error": 2,
    "sobol_first_order_error": 2,
    "sobol_total_error": 2,
}


def print_summary(
    obj: IndexSet | Lattice | Design | Approximation | Learner,
    fitted: Approximation | None = None,
    *,
    as_json: bool,
    percentiles: NDArray[np.float64] | None = None,
) -> None:
    """`fitted` is a Learner's result, if it is to be shown. `percentiles` are 5, 50 and 95."""
    facts = {"kind": kind_of(obj), **_facts(obj)}
    if isinstance(obj, Approximation) and obj.history is not None:
        fitted = obj
    elif fitted is not None:
        facts |= _facts(fitted)
        del facts["converged"]  # A study has no tolerance.
    digits = dict(DIGITS)
    if percentiles is not None:
        digits |= dict.fromkeys(_PERCENTILES, percentile_digits(percentiles))
        facts |= zip(_PERCENTILES, percentiles, strict=True)
    if as_json:
        print(json.dumps({name: _for_json(value) for name, value in facts.items()}))
        return
    if fitted is not None and not fitted.had_tolerance:
        facts["converged"] = None
    if isinstance(obj, Approximation) and is_series(np.size(obj.mean)):
        fitted = obj
    for name in ("missing", "failed") if isinstance(obj, Learner) else ():
        facts[name] = _runs_for_people(facts[name])
    for name, value in facts.items():
        if value is not None and not (fitted is not None and name in _IN_THE_TABLE):
            show = _of_outputs if name in _BY_OUTPUT else _for_people
            title = _PERCENTILES.get(name, name.replace("_", " "))
            print(f"{title:<18} {show(value, digits.get(name, 4))}")
    if fitted is not None:
        print(f"\nSobol indices\n{_table_of(fitted.sobol_indices())}")


def percentile_digits(percentiles: NDArray[np.float64]) -> int:
    """Return enough to tell them apart where they lie far from zero."""
    low, median, high = np.reshape(percentiles, (3, -1)) / 2
    is_narrow = (high - low > 0) & (high - low < np.abs(median))
    if is_series(len(median)):  # It starts narrow, which is no reason for long numbers.
        is_narrow &= high - low == (high - low).max()
    ratios = np.abs(median[is_narrow]) / (high - low)[is_narrow]
    return min(4 + int(np.log10(ratios.max(initial=1))), 15)


def _table_of(indices: SobolIndices) -> str:
    table = str(indices)
    can_show = "±".encode(sys.stdout.encoding or "utf-8", "ignore")
    return table if can_show else table.replace(" ± ", "+/-")


def _facts(obj: IndexSet | Lattice | Design | Approximation | Learner) -> dict[str, Any]:
    if isinstance(obj, Learner):
        return _study_facts(obj)
    if isinstance(obj, Approximation) and obj.history is not None:
        return _learned_facts(obj)
    if isinstance(obj, IndexSet):
        return {"dim": obj.dim, "frequencies": len(obj)}
    if isinstance(obj, Lattice):
        return {"dim": obj.dim, "nodes": obj.num_nodes, "lattice_sizes": obj.sizes}
    facts = _facts(obj.index_set)
    facts["domain"] = obj.domain
    facts["lattice_sizes"] = None if obj.lattice is None else obj.lattice.sizes
    if isinstance(obj, Design):
        return {**facts, "method": obj.method, "nodes": node_source(obj).num_nodes}
    return facts | _statistics(obj)


def _study_facts(learner: Learner) -> dict[str, Any]:
    missing = learner.missing
    return {
        "dim": learner.variables.dim,
        "variables": list(learner.variables),
        "asked": learner.num_samples + len(missing),
        "missing": missing,
        "failed": learner.failed,
        "samples": learner.num_samples,
        "output_names": learner.output_names and list(learner.output_names),
    }


def _learned_facts(result: Approximation) -> dict[str, Any]:
    has_terms = result.model == "sparse" and not any(a.labels for a in result.variables.free_axes)
    size = {"frequencies": len(result.index_set)} if has_terms else {}
    if result.factors is not None:
        size = {"rank": result.factors[0].shape[1]}
    indices = result.sobol_indices()
    return {
        "dim": result.dim,
        "variables": list(result.variables),
        "model": result.model,
        **size,
        "converged": result.converged,
        "output_names": result.output_names and list(result.output_names),
        **_statistics(result),
        "sobol_groups": {
            group: dict(
                zip(
                    ("first_order", "total"),
                    indices.of(*map(indices.names.index, members)),
                    strict=True,
                )
            )
            for group, members in indices.groups.items()
            if members
        },
    }


def _statistics(result: Approximation) -> dict[str, Any]:
    indices = result.sobol_indices()
    return {
        "samples": result.num_samples,
        "outputs": np.size(result.mean),
        "error_estimate": result.error_estimate,
        "mean": result.mean,
        "mean_error": result.mean_error,
        "variance": result.variance,
        "sobol_first_order": indices.first_order,
        "sobol_total": indices.total,
        "sobol_first_order_error": indices.first_order_error,
        "sobol_total_error": indices.total_error,
    }


def _runs_for_people(runs: NDArray[np.intp]) -> str:
    """Count runs and list them, as in "5 (runs 3, 7-10)"."""
    if not len(runs):
        return "0"
    parts = np.split(runs, np.flatnonzero(np.diff(runs) > 1)[:MAX_RANGES] + 1)
    ranges = [f"{part[0]}-{part[-1]}" if len(part) > 1 else f"{part[0]}" for part in parts]
    ranges[MAX_RANGES:] = ["..."] * (len(parts) > MAX_RANGES)
    return f"{len(runs):,} (run{'s' * (len(runs) > 1)} {', '.join(ranges)})"


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _for_json(value: Any) -> Any:
    """JSON has no complex numbers, NaN or infinity."""
    value = _plain(value)
    if isinstance(value, list):
        return [_for_json(entry) for entry in value]
    if isinstance(value, dict):
        return {name: _for_json(entry) for name, entry in value.items()}
    if isinstance(value, complex):
        return {"real": _for_json(value.real), "imag": _for_json(value.imag)}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _of_outputs(value: Any, digits: int) -> str:
    """Of many outputs, give the range."""
    if np.size(value) <= MAX_SHOWN:
        return _for_people(value, digits)
    if isinstance(value, list):
        return f"{_for_people([*value[:3], '...', value[-1]], digits)} ({len(value):,})"
    sizes, note = (np.abs(value), " in size") if np.iscomplexobj(value) else (value, "")
    return f"from {sizes.min():.{digits}g} to {sizes.max():.{digits}g}{note}"


def _for_people(value: Any, digits: int, *, nested: bool = False) -> str:
    value = _plain(value)
    if isinstance(value, list):
        entries = [_for_people(entry, digits, nested=True) for entry in value[:MAX_SHOWN]]
        gap = ", " if value and isinstance(value[0], str) else " "  # A name may have spaces.
        text = gap.join(entries) + (" ..." if len(value) > MAX_SHOWN else "")
        return f"[{text}]" if nested else text
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float | complex):
        return f"{value:.{digits}g}"
    return f"{value:,}" if isinstance(value, int) else printable(str(value))
