"""The model "auto": both fits on the same samples, and the one that does better on unseen ones."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._designs.lattice import Lattice
from .._results.expansion import Expansion
from .estimate import root_mean_square, standard_deviation
from .model import Model, Problem
from .models.products import ProductModel, budget
from .models.sparse import SparseModel

# Errors that differ by less than this share, or than chance explains, are a tie.
TIE = 0.03
# An error below this share of the values is rounding, and as good as any other such.
ROUNDING = 2e-14
# The share of their budget that products get while their error is below so many sparse ones.
EFFORTS = ((3.0, 1.0), (20.0, 0.25), (math.inf, 0.05))
# Below this many samples they get all of it, which is little.
CHEAP_SAMPLES = 400
# Products that are behind see this many samples, or this share of them if that is more.
SCOUTING_SAMPLES, SCOUTING_SHARE = 4096, 1 / 8
NEAR = 2.0
# Early, since a search for the rank costs least on few samples.
FEWEST_SAMPLES = 30
# The sparse fit rests while it would be this far behind even if its error had since fallen with
# this power of the samples. It never rests while it is cheap, so that it can still draw level.
RESTING_GAP, HOPEFUL_RATE, FEWEST_SAMPLES_TO_REST = 10.0, 2.5, 400

Samples = tuple[Lattice, NDArray[Any]]


class ChosenModel:
    """A `Model` that answers with the better of two. Each takes in a lattice only when it must."""

    def __init__(self, problem: Problem) -> None:
        outputs = math.prod(problem.outputs)
        self._sparse, self._products = SparseModel(problem), ProductModel(problem, remainder=True)
        self._leader: Model = self._sparse
        self._for_sparse: deque[Samples] = deque()
        self._for_products: deque[Samples] = deque()
        self._samples = self._sparse_samples = 0
        self._is_tested = False  # Whether a fit of products has met unseen samples.
        self._sparse_errors = np.full(outputs, np.inf)
        self._paid = np.zeros(outputs)  # The budget up to which each output has had its share.
        self._pilot = 0
        self._first_rows: NDArray[Any] = np.empty((0, outputs))

    def add(self, lattice: Lattice, values: NDArray[Any]) -> NDArray[Any]:
        self._note(values)
        self._for_sparse.append((lattice, values))
        self._for_products.append((lattice, values))
        if self._leader is self._products:
            residuals = self._products.take(*self._for_products.pop())
            self._refine_products()
            if not self._may_rest():
                self._feed_sparse()
        else:
            residuals = self._feed_sparse()
            self._challenge()
        self._leader = self._products if self._products_win() else self._sparse
        if self._leader is self._sparse and self._for_sparse:
            self._feed_sparse()
        return residuals

    @property
    def errors(self) -> NDArray[np.float64]:
        return self._leader.errors

    def finish(self, factors: NDArray[np.float64]) -> tuple[Expansion, NDArray[np.float64]]:
        return self._leader.finish(factors)

    @property
    def _lead(self) -> float:
        """The share of the sparse error that products have to stay below."""
        return 1 - max(TIE, min(2.5 / math.sqrt(self._samples), 0.3))

    def _note(self, values: NDArray[Any]) -> None:
        known = values[np.isfinite(values[:, 0])]
        self._samples += len(known)
        if len(self._first_rows) < SCOUTING_SAMPLES:
            rows = self._first_rows = np.concatenate([self._first_rows, known[:SCOUTING_SAMPLES]])
            self._rounding = ROUNDING * root_mean_square(rows)
            deviations = standard_deviation(rows)
            self._deviations = np.maximum(deviations, np.maximum(self._rounding, math.ulp(0)))

    def _relative(self, errors: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return errors as a tolerance sees them, and alike where they are rounding."""
        with np.errstate(over="ignore"):
            shares = np.where(errors <= self._rounding, 0, errors) / self._deviations
        return np.clip(shares, ROUNDING, 1e100)

    def _feed_sparse(self) -> NDArray[Any]:
        """Bring the sparse fit up to date, and doubt it as the products doubt themselves."""
        while self._for_sparse:
            claimed = self._sparse.errors
            residuals = self._sparse.add(*self._for_sparse.popleft())
        seen = root_mean_square(residuals[np.isfinite(residuals[:, 0])])
        errors = self._sparse.errors
        progress = np.divide(errors, claimed, out=np.ones_like(seen), where=errors < claimed)
        self._sparse_errors, self._sparse_samples = (
            np.maximum(errors, progress * seen),
            self._samples,
        )
        return residuals

    def _challenge(self) -> None:
        """Let products that are behind try on the first samples, and on all if they come near."""
        if self._samples < FEWEST_SAMPLES or self._relative(self._sparse_errors).max() <= ROUNDING:
            return
        self._feed_products(max(SCOUTING_SAMPLES, SCOUTING_SHARE * self._samples))
        self._refine_products()
        if self._for_products and self._behind().max() < NEAR:
            self._feed_products(math.inf)
            self._refine_products()

    def _feed_products(self, samples: float) -> None:
        while self._for_products and self._products.samples < samples:
            self._products.take(*self._for_products.popleft())
            self._is_tested = bool(self._paid.any())

    def _behind(self) -> NDArray[np.float64]:
        """Return the products' errors over the worst sparse one, which each has to beat."""
        behind: NDArray[np.float64] = (
            self._relative(self._products.errors) / self._relative(self._sparse_errors).max()
        )
        return behind

    def _refine_products(self) -> None:
        """Refine ever more outputs, the hardest first, until one of them loses."""
        sparse = self._relative(self._sparse_errors)
        with np.errstate(over="ignore"):
            rivals = sparse.max() * self._deviations
        if self._paid[self._pilot] == 0 or self._behind()[self._pilot] < self._lead:
            self._pilot = int(np.argmax(sparse if self._paid.max() == 0 else self._behind()))
        order = [self._pilot, *(m for m in np.argsort(-sparse, kind="stable") if m != self._pilot)]
        done, total = 0, budget(self._samples)
        while done < len(order):
            group, behind = order[done : 2 * done + 1], self._behind()
            self._products.refine(
                (m, self._effort(m, behind[m]) * (total - self._paid[m]), rivals[m]) for m in group
            )
            self._paid[group], done = total, done + len(group)
            behind = self._behind()[group]
            if behind.max() >= self._lead:
                self._pilot = group[int(np.argmax(behind))]
                break

    def _effort(self, output: int, behind: float) -> float:
        if self._paid[output] == 0 or self._samples < CHEAP_SAMPLES:
            return 1.0
        return next(share for limit, share in EFFORTS if behind < limit)

    def _may_rest(self) -> bool:
        hope = (self._sparse_samples / self._samples) ** HOPEFUL_RATE
        products = self._relative(self._products.errors).max()
        return self._sparse_samples >= FEWEST_SAMPLES_TO_REST and bool(
            products <= ROUNDING or RESTING_GAP * self._behind().max() < hope
        )

    def _products_win(self) -> bool:
        if not self._is_tested or self._for_products or self._paid.min() < self._paid.max():
            return False
        ratios = self._relative(self._products.errors) / self._relative(self._sparse_errors)
        return bool(self._behind().max() < self._lead and np.log(ratios).sum() < 0)


def new_model(name: str, problem: Problem) -> Model:
    """Return the model that `learn` calls `name`."""
    if name == "products":
        return ProductModel(problem)
    # In one variable the two models are the same.
    if name == "sparse" or len(problem.sequence.variables.free) == 1:
        return SparseModel(problem)
    return ChosenModel(problem)
