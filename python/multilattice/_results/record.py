"""Where a result came from, and a whole result as the plain values that files and pickles hold."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._axes.variables import from_json, to_json
from .._base.checks import (
    check_choice,
    check_int,
    integer_array,
    numeric_array,
    read_only,
    real_array,
)
from .._designs.lattice import Lattice, check_lattice
from .expansion import Expansion
from .mixed import FORMS, MixedExpansion
from .sparse import SparseExpansion

_STORED_FORMS: dict[str, type[Expansion]] = {**FORMS, "mixed": MixedExpansion}
# A deviation of this many roundings of the mean is noise. It is also noise up to the second
# number if the fit's residual is of its size, as it is where a solver stopped at its tolerance.
_ROUNDINGS = 8
_UNEXPLAINED_ROUNDINGS = 1024
_RESIDUALS = 4


@dataclass(frozen=True, eq=False)
class History:
    """How the error fell while `learn` took samples.

    Attributes
    ----------
    num_samples : (steps,) array
    error_estimate : (steps, *outputs) array
    """

    num_samples: NDArray[np.int64]
    error_estimate: NDArray[np.float64]

    def __post_init__(self) -> None:
        counts = integer_array("history.num_samples", self.num_samples)
        errors = numeric_array("history.error_estimate", self.error_estimate)
        if counts.ndim != 1 or errors.shape[:1] != counts.shape or errors.dtype.kind == "c":
            raise ValueError("a history needs a number of samples and real errors for each step")
        object.__setattr__(self, "num_samples", read_only(counts.copy()))
        object.__setattr__(self, "error_estimate", read_only(errors.copy()))

    def __len__(self) -> int:
        return len(self.num_samples)


@dataclass(frozen=True, eq=False)
class Record:
    """All of an Approximation but the function. Only `learn` sets `converged` and `history`."""

    lattice: Lattice | None
    num_samples: int | None
    error_estimate: Any
    domain: NDArray[np.float64] | None
    converged: bool | None = None
    history: History | None = None
    output_names: tuple[str, ...] | None = None
    had_tolerance: bool = True  # Without one, "not converged" would read as a failure.
    # How much less each output's errors cancel in a mean than at fair runs: for given runs, the
    # error under the distributions over that at such runs. Dropped terms raise it too.
    reach: NDArray[np.float64] | None = None
    # The (2, n, *outputs) values of some runs, and what a fit that had not seen them predicted.
    # Each output has runs of its own, and NaN after its last.
    held_out: NDArray[Any] | None = None
    value_range: NDArray[np.float64] | None = None  # The least and greatest of real runs' values

    @property
    def is_plain(self) -> bool:
        """Whether version 1 of the file format can hold it."""
        return self.converged is None and self.output_names is None

    def checked(self, dim: int, outputs: tuple[int, ...]) -> Record:
        """Return it with its entries in their final types, if they fit such a function."""
        lattice = None if self.lattice is None else check_lattice(self.lattice, dim)
        count = None if lattice is None else lattice.num_nodes
        if self.num_samples is not None:
            count = check_int("num_samples", self.num_samples, 0)
        estimate = self.error_estimate
        is_checked = type(estimate) is float and not outputs and 0 <= estimate < math.inf
        if estimate is not None and not is_checked:
            errors = real_array("error_estimate", estimate)
            if errors.shape != outputs or (errors < 0).any():
                raise ValueError(f"error_estimate must be non-negative, with the shape {outputs}")
            estimate = read_only(errors.copy()) if outputs else float(errors)
        if self.history and self.history.error_estimate.shape[1:] != outputs:
            raise ValueError(f"the history must have errors of the shape {outputs}")
        if self.reach is not None and real_array("reach", self.reach).shape != outputs:
            raise ValueError(f"reach must have the shape {outputs}")
        ends = self.value_range
        if ends is not None and real_array("value_range", ends).shape != (2, *outputs):
            raise ValueError(f"value_range must have the shape {(2, *outputs)}")
        if (pairs := self.held_out) is not None:
            is_numeric = isinstance(pairs, np.ndarray) and pairs.dtype.kind in "fc"
            if not is_numeric or pairs.ndim < 2 or (len(pairs), *pairs.shape[2:]) != (2, *outputs):
                raise ValueError(f"held_out must be 2 tables of numbers, with rows like {outputs}")
        names = self.output_names
        if names is not None and [isinstance(n, str) for n in names] != [True] * math.prod(outputs):
            raise ValueError("output_names must hold a string for each output")
        return replace(self, lattice=lattice, num_samples=count, error_estimate=estimate)

    def rounding_noise(self, means: NDArray[Any]) -> NDArray[np.float64]:
        """Return the deviation that a fit to constants of these sizes may have."""
        if self.num_samples is None:
            return np.zeros(len(means))  # The coefficients were given, and are exact.
        rounding = np.finfo(float).eps * np.abs(means)
        residual = 0 if self.error_estimate is None else np.ravel(self.error_estimate)
        unexplained = _RESIDUALS * np.minimum(
            residual, _UNEXPLAINED_ROUNDINGS / _RESIDUALS * rounding
        )
        return np.asarray(np.maximum(_ROUNDINGS * rounding, unexplained))


def result_state(expansion: Expansion, record: Record) -> dict[str, Any]:
    """Return a result as arrays, index sets, lattices, numbers and text."""
    state = {
        "variables": to_json(expansion.variables),
        "model": expansion.model,
        "is_real": expansion.is_real,
        **expansion.state(),
        "lattice": record.lattice,
        "num_samples": record.num_samples,
        "error_estimate": record.error_estimate,
        "has_domain": record.domain is not None,
        "converged": record.converged,
        "had_tolerance": None if record.had_tolerance else False,
        "reach": record.reach,
        "held_out": record.held_out,
        "value_range": record.value_range,
        "output_names": None if record.output_names is None else json.dumps(record.output_names),
    }
    if record.history is not None:
        state["history_num_samples"] = record.history.num_samples
        state["history_error_estimate"] = record.history.error_estimate
    return {name: value for name, value in state.items() if value is not None}


def result_from_state(state: dict[str, Any]) -> tuple[Expansion, Record]:
    """Undo `result_state`. A missing entry is a KeyError, and any other fault a ValueError."""
    types = {
        "variables": str,
        "output_names": str,
        "is_real": bool,
        "has_domain": bool,
        "converged": bool,
        "had_tolerance": bool,
    }
    for name, expected in types.items():
        if name in state and type(state[name]) is not expected:
            raise ValueError(f"the entry {name!r} is not of type {expected.__name__}")
    variables = from_json(state["variables"])
    check_choice("model", state["model"], list(_STORED_FORMS))
    expansion = _STORED_FORMS[state["model"]].from_state(variables, state, state["is_real"])
    history = None
    is_fourier = (
        isinstance(expansion, SparseExpansion) and variables.periodic.sum() == variables.dim
    )
    if "converged" in state or not is_fourier:
        if "converged" not in state:
            raise KeyError("converged")
        history = History(state["history_num_samples"], state["history_error_estimate"])
    names = json.loads(state.get("output_names", "null"))
    if not isinstance(names, list | None):
        raise ValueError("the entry 'output_names' is no list")
    return expansion, Record(
        state.get("lattice"),
        state.get("num_samples"),
        state.get("error_estimate"),
        read_only(variables.box) if state["has_domain"] else None,
        state.get("converged"),
        history,
        None if names is None else tuple(names),
        state.get("had_tolerance", True),
        state.get("reach"),
        state.get("held_out"),
        state.get("value_range"),
    )
