"""One run of `recover`: rounds of lattices, until fresh points end it or the budget does."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._axes.quantiles import Floats
from .._base.checks import as_columns, root_mean_square
from .._base.progress import Bar
from .._base.warn import ConvergenceWarning, warn
from .._designs.index_set import IndexSet
from .._results.approximation import Approximation, learned
from .._results.record import History
from .._results.sparse import SparseExpansion
from .._sampling.batches import RangeSampler
from .._sampling.checkpoint import Checkpoint
from .goal import FEWEST_PAIRS, Ending, Goal, error_from
from .points import FIRST_PROBE, RecoveryPoints


class RecoveryRun:
    """A resumed run takes the stored rounds in turn, and so decides as an unbroken one does."""

    def __init__(
        self,
        points: RecoveryPoints,
        sampler: RangeSampler,
        store: Checkpoint | None,
        goal: Goal,
        budget: int,
        threads: int,
    ) -> None:
        self._points, self._sampler, self._store = points, sampler, store
        self._goal, self._budget, self._threads = goal, budget, threads
        self._search = _core.Recovery(points.box.reach, points.box.blur())
        self._states: list[_core.RecoveryState] = []
        self._steps: list[tuple[int, Floats]] = []
        self._probes = 0
        self._outputs: tuple[int, ...] = ()
        self._is_real = True

    def run(self, bar: Bar) -> Approximation:
        while self._take_round():
            state = self._states[-1]
            bar.show_status(f"{state.terms:,} terms, error {max(state.errors):.1e}")
            counts = self._points.edges[1 : len(self._states) + 1]
            if pairs := min(self._goal.pairs_wanted(self._states, counts), self._room // 2):
                expansion, residuals = self._probe(2 * pairs)
                if ending := self._goal.ending(state, residuals):
                    return self._finish(expansion, ending)
        expansion, residuals = self._probe(min(self._room, 8 * FEWEST_PAIRS))
        if self._states and self._states[-1].terms and len(residuals) >= 2 * FEWEST_PAIRS:
            last = self._goal.ending(self._states[-1], residuals)
            return self._finish(expansion, last or Ending.BUDGET)
        return self._finish(expansion, Ending.BUDGET)

    @property
    def _samples(self) -> int:
        return self._points.edges[len(self._states)] + self._probes

    @property
    def _room(self) -> int:
        return self._budget - self._samples

    def _take_round(self) -> bool:
        points, number = self._points, len(self._states)
        room = max(0, self._room - 2 * FEWEST_PAIRS)
        if number == len(points.plans):
            if (plan := self._search.plan(room)) is None:
                return False
            points.add_round(plan)
            if self._store is not None:
                self._store.record(points.describe())
        start, stop = points.edges[number : number + 2]
        if stop - start > room:
            return False
        values = self._sample(start, stop)
        self._states.append(self._search.take(points.lattices(number), values, self._threads))
        self._steps.append((self._samples, np.array(self._states[-1].errors)))
        return True

    def _probe(self, count: int) -> tuple[SparseExpansion, NDArray[Any]]:
        """Return the terms so far, and their residuals at points that nothing has seen."""
        start = FIRST_PROBE + self._probes
        if not count:
            return self._expansion(), np.empty(0)
        values = self._sample(start, start + count)
        self._probes += count
        expansion = self._expansion()
        points = self._points(start, start + count)
        residuals = values - as_columns(expansion.evaluate(points, self._threads))
        errors = error_from(self._states[-1], residuals) if self._states else None
        self._steps.append((self._samples, root_mean_square(values) if errors is None else errors))
        return expansion, residuals

    def _sample(self, start: int, stop: int) -> NDArray[Any]:
        try:
            values = self._sampler.sample(start, stop)
        except BaseException as error:
            if self._states and self._states[-1].terms:
                vars(error).setdefault("approximation", self._result(self._expansion(), False))
            raise
        self._outputs = values.shape[1:]
        self._is_real &= not np.iscomplexobj(values)
        return as_columns(values)

    def _expansion(self) -> SparseExpansion:
        variables = self._points.box.variables
        if self._states and self._states[-1].terms:
            native, coefficients = self._search.terms(self._threads)
            index_set = IndexSet.__new__(IndexSet)
            index_set._adopt(native, None)
        else:  # An index set cannot be empty.
            index_set = IndexSet(np.zeros((1, variables.dim), int))
            coefficients = np.zeros(self._outputs, complex)
        coefficients = coefficients.reshape(-1, *self._outputs)
        return SparseExpansion(variables, index_set, coefficients, self._is_real)

    def _result(self, expansion: SparseExpansion, converged: bool) -> Approximation:
        samples, errors = zip(*self._steps, strict=True)
        history = History(np.array(samples), np.reshape(errors, (-1, *self._outputs)))
        return learned(expansion, history, converged=converged)

    def _finish(self, expansion: SparseExpansion, ending: Ending) -> Approximation:
        if ending is not Ending.CONVERGED:
            warn(self._shortfall(expansion, ending), ConvergenceWarning)
        return self._result(expansion, ending is Ending.CONVERGED)

    def _shortfall(self, expansion: SparseExpansion, ending: Ending) -> str:
        if not self._states:
            return "Not converged: max_samples is too small for the first lattice. Raise it"
        state, errors = self._states[-1], self._steps[-1][1]
        bounds = self._goal.bounds(state)
        output = int(np.argmax(errors - bounds))
        count = len(expansion.coefficients) if state.terms else 0
        facts = (
            f"{count:,} term{' is' if count == 1 else 's are'} sure, and the error"
            + f" of output {output}" * (len(errors) > 1)
            + f" is about {errors[output]:.2g}, for a standard deviation of "
            f"{state.deviations[output]:.2g}"
        )
        if ending is Ending.NOISE:
            return (
                f"Not converged: what is left of f is noise or rounding, above the tolerance of "
                f"{bounds[output]:.2g}. {facts}. Leave out rtol to accept that"
            )
        return (
            f"Not converged: the budget of max_samples is spent. {facts}. f may have more terms "
            "than that budget can find, or some beyond max_frequency, or other periods, or more "
            "noise than waves. If it is smooth rather than sparse, use learn"
        )
