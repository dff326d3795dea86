"""The fit of a study: a pure function of its plan and its values."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import as_columns, resolve_workers
from .._results.approximation import Approximation, History, learned
from .._results.expansion import Expansion
from .choice import new_model
from .ends import end_errors
from .estimate import Calibration, root_mean_square
from .model import Model, Problem
from .points.sequence import TWINS, Batch, PointSequence
from .spikes import Spikes

# A search can fit fewer samples than this by chance, so it is not taken at its word.
FEW_SAMPLES = 150
ENOUGH_PROBES = 20
SURPRISES_PER_LATTICE = 12


@dataclass(frozen=True)
class Result:
    """A finished fit. Errors are L2 errors under the variables' distribution, per output."""

    expansion: Expansion
    fit_errors: NDArray[np.float64]
    tail_errors: NDArray[np.float64]
    end_errors: NDArray[np.float64]  # The (dim, 2, outputs) parts of `fit_errors` at the ends

    @property
    def errors(self) -> NDArray[np.float64]:
        return np.hypot(self.fit_errors, self.tail_errors)


class Fitting:
    """Follows a sequence's values, lattice by lattice."""

    def __init__(self, sequence: PointSequence, model: str, workers: int | None) -> None:
        self.sequence, self._model_name = sequence, model
        self._workers = resolve_workers(workers)
        self._problem: Problem | None = None
        self._taken: list[tuple[Batch, NDArray[Any]]] = []
        self._steps: list[tuple[int, NDArray[np.float64]]] = []
        self._finished: tuple[Expansion, NDArray[np.float64]] | None = None
        self._end_errors: NDArray[np.float64] | None = None  # Of the finished fit

    def update(self, values: NDArray[Any]) -> None:
        """Take the values of the first whole batches, with NaN where there is none."""
        problem = Problem(self.sequence, values.shape[1:], np.iscomplexobj(values), self._workers)
        columns = np.ascontiguousarray(as_columns(values))
        is_unchanged = problem == self._problem and all(
            taken.tobytes() == columns[batch.start : batch.stop].tobytes()
            for batch, taken in self._taken
        )
        if not is_unchanged:
            self._begin(problem)
        self._problem = None  # An interrupted model is of no more use.
        for batch in self.sequence.batches[len(self._taken) :]:
            if batch.stop <= len(columns):
                self._take(batch, columns[batch.start : batch.stop].copy())
        self._problem = problem

    @property
    def history(self) -> History:
        return self._history(self._steps)

    @property
    def steps(self) -> list[tuple[int, NDArray[np.float64]]]:
        """After each lattice, the samples with a value and the estimated errors."""
        return self._steps

    @property
    def node_errors(self) -> NDArray[np.float64]:
        """The model's own estimate, for points that lie like the nodes."""
        return self._model.errors

    @property
    def kurtosis(self) -> NDArray[np.float64]:
        """Of what the fits missed of the last lattices: 3 for noise, and more if that is local."""
        return np.asarray(np.max(self._kurtoses[-2:], axis=0))

    def values(self) -> NDArray[Any]:
        """Return the values that it has taken, with a column per output."""
        return np.concatenate([rows for _, rows in self._taken])

    def surprising_runs(self) -> NDArray[np.intp]:
        """Return the few runs of each lattice that the fit before it missed by most."""
        return np.concatenate(self._surprises)

    def without(self, runs: NDArray[np.intp]) -> Fitting:
        """Fit anew, as if these runs had failed."""
        values = self.values()
        values[runs] = np.nan
        other = Fitting(self.sequence, self._model_name, self._workers)
        other.update(values.reshape(-1, *self._outputs))
        return other

    def result(self, *, with_ends: bool = True) -> Result:
        """Finish the fit, and judge it on the probes as well. The ends only add to its errors."""
        if not self._steps:
            raise ValueError("there is no approximation yet: no point has a finite value")
        if self._finished is None:
            self._finished, self._end_errors = self._model.finish(self._factors()), None
        expansion, errors = self._finished
        ends = np.zeros((1, 2, len(errors)))
        if with_ends:
            if self._end_errors is None:
                lattices = [self.sequence.lattice(b.entry) for b, _ in self._taken if b.entry > 0]
                self._end_errors = end_errors(expansion, lattices, errors)
            ends = self._end_errors
            errors = np.hypot(errors, np.hypot.reduce(ends.reshape(-1, len(errors))))
        misses = self.probe_residuals(expansion)
        if len(misses) < ENOUGH_PROBES and self._known < FEW_SAMPLES:
            errors = np.maximum(errors, self._unseen_errors / 3)
        if len(misses):
            errors = np.maximum(errors, root_mean_square(misses))
        return Result(expansion, errors, np.ravel(expansion.tail_error), ends)

    def approximation(self, num_samples: int, converged: bool) -> Approximation:
        result = self.result()
        return learned(
            self.sequence.variables,
            result.expansion,
            num_samples=num_samples,
            error_estimate=result.errors.reshape(self._outputs),
            converged=converged,
            history=self._history([*self._steps[:-1], (num_samples, result.errors)]),
        )

    def known_values(self, *, of_probes: bool = False) -> NDArray[Any]:
        """Return some thousand finite rows of each lattice, or those of all probes."""
        parts = [rows for batch, rows in self._taken if (batch.entry <= 0) == of_probes]
        rows = np.concatenate([self._taken[0][1][:0], *(part[:4096] for part in parts)])
        finite: NDArray[Any] = rows[np.isfinite(rows).all(axis=1)]
        return finite

    def probe_residuals(self, expansion: Expansion, *, twins: bool = False) -> NDArray[Any]:
        """Return what an expansion misses at the probes, or its differences between twins."""
        chosen = [
            (self.sequence.points(batch.start, batch.stop), rows)
            for batch, rows in self._taken
            if (batch.entry == TWINS if twins else batch.entry <= 0)
        ]
        if not chosen:
            return np.empty((0, 1))
        points, values = map(np.concatenate, zip(*chosen, strict=True))
        with np.errstate(invalid="ignore"):
            misses = values - as_columns(expansion.evaluate(points, self._workers))
            if twins:
                misses = misses[::2] - misses[1::2]
        finite: NDArray[Any] = misses[np.isfinite(misses).all(axis=1)]
        return finite

    def _factors(self) -> NDArray[np.float64]:
        return self._spikes.widened(self._calibration.factors, self._model.errors)

    def _begin(self, problem: Problem) -> None:
        self._outputs = problem.outputs
        self._model: Model = new_model(self._model_name, problem)
        self._calibration = Calibration(self.sequence.variables, math.prod(problem.outputs))
        self._spikes = Spikes(self.sequence.variables, self._calibration.densities)
        self._taken, self._steps = [], []
        self._known = 0
        self._finished = None
        self._kurtoses: list[NDArray[np.float64]] = []
        self._surprises: list[NDArray[np.intp]] = []

    def _take(self, batch: Batch, values: NDArray[Any]) -> None:
        self._taken.append((batch, values))
        is_known = np.isfinite(values).all(axis=1, keepdims=True)
        self._known += int(np.count_nonzero(is_known))
        if batch.entry <= 0 or not is_known.any():
            return
        lattice, claimed = self.sequence.lattice(batch.entry), self._model.errors
        self._finished = None
        masked = values if is_known.all() else np.where(is_known, values, np.nan)
        residuals = self._model.add(lattice, masked)
        self._note_misses(batch, values, residuals, np.flatnonzero(is_known))
        self._calibration.record(lattice, residuals, claimed)
        self._spikes.record(lattice, residuals, claimed)
        self._steps.append((self._known, self._model.errors * self._factors()))

    def _note_misses(
        self, batch: Batch, values: NDArray[Any], residuals: NDArray[Any], rows: NDArray[np.intp]
    ) -> None:
        misses = np.abs(residuals if len(rows) == len(residuals) else residuals[rows])
        errors = root_mean_square(misses)
        # Before the first lattice there is no fit, and two or three values can agree by chance.
        self._unseen_errors = errors if self._known > 3 else 3 * root_mean_square(values[rows])
        squares = np.square(misses / np.where(errors > 0, errors, 1))
        self._kurtoses.append(np.einsum("ij,ij->j", squares, squares) / len(rows))
        if len(rows) > SURPRISES_PER_LATTICE:
            sizes = squares.max(axis=1) if squares.shape[1] > 1 else squares[:, 0]
            rows = rows[np.argpartition(-sizes, SURPRISES_PER_LATTICE)[:SURPRISES_PER_LATTICE]]
        self._surprises.append(batch.start + np.sort(rows))

    def _history(self, steps: list[tuple[int, NDArray[np.float64]]]) -> History:
        errors = np.array([errors.reshape(self._outputs) for _, errors in steps])
        return History(np.array([samples for samples, _ in steps], np.int64), errors)
