"""A function whose outputs come from different fits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._axes.quantiles import Floats
from .._axes.reduction import Reduction
from .._axes.variables import Variables
from .._base.cached import cached_property
from .._base.checks import check_choice, integer_array
from .._designs.index_set import IndexSet
from .expansion import Expansion, Fit, NothingKept
from .kernel import KernelExpansion
from .products import ProductExpansion
from .shares import Shares
from .sparse import SparseExpansion, sparse_expansion

FORMS: dict[str, type[Fit]] = {
    form.model: form for form in (SparseExpansion, ProductExpansion, KernelExpansion)
}


class Piece(NamedTuple):
    """An expansion with one axis of outputs, and the flat places of these among all."""

    expansion: Fit
    places: NDArray[np.intp]


def assembled(pieces: Sequence[Piece], errors: Floats) -> Expansion:
    """Join pieces, in one form if they all have it. `errors` has the shape of the outputs."""
    forms = sorted({type(piece.expansion) for piece in pieces}, key=list(FORMS.values()).index)
    parts, owners = [], np.empty(errors.shape, np.intp)
    for number, form in enumerate(forms):
        fits, own = zip(*(piece for piece in pieces if type(piece.expansion) is form), strict=True)
        whole, places = fits[0] if len(fits) == 1 else form.stacked(fits), np.concatenate(own)
        if len(forms) == 1:
            return whole.select(np.argsort(places).reshape(errors.shape), errors)
        parts.append(whole.select(np.argsort(places), errors.flat[np.sort(places)]))
        owners.flat[places] = number
    return MixedExpansion(parts, owners)


class MixedExpansion(Expansion):
    """`owners` has the shape of the outputs, and for each the number of its part."""

    model = "mixed"

    def __init__(self, parts: Sequence[Fit], owners: NDArray[np.intp]) -> None:
        super().__init__(parts[0].variables, owners.shape, parts[0].is_real)
        self._parts, self._owners = parts, owners
        self.sampling_error = max(part.sampling_error for part in parts)
        self._places = [np.flatnonzero(owners == number) for number in range(len(parts))]
        self._order = np.argsort(np.concatenate(self._places))

    def evaluate(self, points: Floats, workers: int | None = None) -> NDArray[Any]:
        return self._joined(lambda part: part.evaluate(points, workers))

    def gradient(self, points: Floats, workers: int | None = None) -> NDArray[Any]:
        return self._joined(lambda part: part.gradient(points, workers))

    def at_point(self, x: NDArray[Any], slopes: bool) -> NDArray[Any] | None:
        found = {id(part): part.at_point(x, slopes) for part in self._parts}
        if any(own is None for own in found.values()):
            return None
        return self._joined(lambda part: np.asarray(found[id(part)]))

    def hessian(self, points: Floats, workers: int | None = None) -> NDArray[Any]:
        return self._joined(lambda part: part.hessian(points, workers))

    @property
    def cost(self) -> float:
        return sum(part.cost for part in self._parts)

    @property
    def error_ratio(self) -> Floats:
        return self._joined(lambda part: part.error_ratio)

    def error_shape(self, points: Floats, workers: int | None = None) -> Floats:
        return self._joined(lambda part: part.error_shape(points, workers))

    @property
    def mean(self) -> NDArray[Any]:
        return self._joined(lambda part: part.mean)

    @property
    def rough_deviation(self) -> Floats:
        return self._joined(lambda part: part.rough_deviation)

    @cached_property
    def shares(self) -> Shares:
        return MixedShares([part.shares for part in self._parts], self._order)

    def terms(self, error: Floats) -> tuple[IndexSet, NDArray[np.complex128]]:
        pieces = [
            Piece(SparseExpansion(self.variables, *part.terms(error.flat[own]), self.is_real), own)
            for part, own in zip(self._parts, self._places, strict=True)
        ]
        return assembled(pieces, error).terms(error)

    def truncated(self, threshold: float) -> tuple[Expansion, Floats]:
        pieces, lost, emptied = [], np.zeros(self.outputs), 0
        for part, own in zip(self._parts, self._places, strict=True):
            try:
                rest, lost.flat[own] = part.truncated(threshold)
            except NothingKept:
                if (emptied := emptied + 1) == len(self._parts):
                    raise
                no_rows = np.empty((0, len(self.variables.free)))
                rest = sparse_expansion(
                    self.variables, no_rows, np.empty((0, len(own))), self.is_real
                )
                lost.flat[own] = np.hypot(part.deviation, np.abs(part.mean))
            pieces.append(Piece(rest, own))
        errors = np.hypot(self._joined(lambda part: part.error), lost)
        return (self if threshold == 0 else assembled(pieces, errors)), lost

    def reduced(self, reduction: Reduction) -> tuple[Expansion, Floats]:
        parts, lost = zip(*(part.reduced(reduction) for part in self._parts), strict=True)
        return type(self)(parts, self._owners), _in_order(lost, self._order).reshape(self.outputs)

    def output(self, columns: NDArray[np.intp]) -> Expansion:
        owners = self._owners.ravel()[columns]
        numbers, renumbered = np.unique(owners, return_inverse=True)
        if len(numbers) == 1:
            own = int(numbers[0])
            return self._parts[own].output(np.searchsorted(self._places[own], columns))
        parts = [
            self._parts[n].output(np.searchsorted(self._places[n], columns[owners == n]))
            for n in numbers
        ]
        return type(self)(parts, renumbered.reshape(columns.shape))

    def state(self) -> dict[str, Any]:
        state = {"owners": self._owners, "parts": np.array([part.model for part in self._parts])}
        for part in self._parts:
            state |= {f"{part.model}_{name}": value for name, value in part.state().items()}
        return state

    @classmethod
    def from_state(cls, variables: Variables, state: Any, is_real: bool) -> Self:
        owners, parts = integer_array("owners", state["owners"]), []
        for number, model in enumerate(np.ravel(state["parts"]).tolist()):
            check_choice("a part's model", model, list(FORMS))
            own = {k.removeprefix(f"{model}_"): v for k, v in state.items() if k.startswith(model)}
            parts.append(FORMS[model].from_state(variables, own, is_real))
            if parts[-1].outputs != (int(np.sum(owners == number)),):
                raise ValueError(f"the part {model!r} has other outputs than its owners say")
        if not parts or sum(part.outputs[0] for part in parts) != owners.size:
            raise ValueError("the owners must name a part for each output")
        return cls(parts, owners.astype(np.intp))

    def _joined(self, of: Callable[[Fit], NDArray[Any]]) -> NDArray[Any]:
        flat = _in_order([of(part) for part in self._parts], self._order)
        return flat.reshape(flat.shape[:-1] + self.outputs)


class MixedShares(Shares):
    def __init__(self, parts: list[Shares], order: NDArray[np.intp]) -> None:
        self._parts, self._order = parts, order
        self._set_deviation(_in_order([part.deviation for part in parts], order))

    def singles(self) -> tuple[Floats, Floats]:
        first_order, total = _in_order([part.singles() for part in self._parts], self._order)
        return first_order, total

    def pairs(self) -> Floats:
        return _in_order([part.pairs() for part in self._parts], self._order)

    def group(self, members: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        first_order, total = _in_order([part.group(members) for part in self._parts], self._order)
        return first_order, total


def _in_order(columns: Sequence[Any], order: NDArray[np.intp]) -> NDArray[Any]:
    return np.asarray(np.concatenate(columns, axis=-1)[..., order])
