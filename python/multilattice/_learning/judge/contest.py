"""The models compete on outputs that have their values at the same runs.

Probes join no model, so they judge the finished fits.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..._axes.quantiles import Floats
from ..._base.suspects import standing_apart
from ..._results.series import SeriesExpansion
from ..models.model import Examples, Model, Problem
from ..points.sequence import PROBES_OF_TWO
from . import tuning
from .baselines import Spread, linear_fit
from .contender import Contender, Lineup
from .ends import end_errors
from .estimate import Evidence, weights_of

_MOST_SURPRISES, _MOST_SHOCKS = 12, 3  # In one batch


@dataclass(frozen=True)
class Finalist:
    """A finished fit. Its errors are L2 errors under the distributions, one for each output."""

    expansion: SeriesExpansion
    fit_errors: Floats
    end_errors: Floats  # (dim, 2, outputs)

    @property
    def errors(self) -> Floats:
        at_ends = np.hypot.reduce(self.end_errors.reshape(-1, len(self.fit_errors)))
        return np.asarray(np.hypot.reduce([self.fit_errors, at_ends, self.expansion.tail_error]))


class Contest:
    def __init__(self, kinds: list[type[Model]], problem: Problem) -> None:
        self._problem, self.lineup = problem, Lineup(problem)
        self._contenders = [Contender(kind, problem, self.lineup) for kind in kinds]
        self._active = self._contenders  # Those that took the last step
        self._adopted = (kinds[0] if problem.is_alone else Model).adopted
        self._probes: list[Examples] = []
        self._spread: Spread | None = None
        self.errors = np.full(problem.outputs, np.inf)  # The least of the last step
        # The runs of each batch that were missed most, and those among them that stand apart
        self.surprises: list[NDArray[np.intp]] = []
        self.shocks: list[NDArray[np.intp]] = []

    @property
    def num_probes(self) -> int:
        return sum(map(len, self._probes))

    @property
    def spread(self) -> Spread:
        if self._spread is None:
            weights = weights_of(np.concatenate(self.lineup.log_ratios))
            values = np.concatenate([runs.values for runs in self.lineup.met + self._probes])
            self._spread = Spread.of(values, np.append(weights, np.ones(self.num_probes)))
        return self._spread

    def add_probes(self, runs: Examples) -> None:
        self._probes.append(runs)
        self._spread = None

    def add(self, runs: Examples, first_number: int) -> None:
        """Take a step with a new batch. `first_number` is the run number of its row 0."""
        self.lineup.append(runs)
        self._spread = None
        self._active = [c for c in self._contenders if not self._may_rest(c)]
        misses = np.min([contender.step() for contender in self._active], axis=0)
        self.errors = np.min([contender.errors for contender in self._active], axis=0)
        if len(self.lineup.batches) == 1:
            self.errors = self.spread.errors
        shares = (misses / np.maximum(misses.max(axis=0), 1e-300)).max(axis=1)
        numbers = first_number + self.lineup.met[-1].at.rows
        self.surprises.append(numbers[np.argsort(shares)[-_MOST_SURPRISES:]])
        self.shocks.append(numbers[standing_apart(shares, _MOST_SHOCKS, 1e-300)])

    def winners(self) -> Iterator[tuple[Finalist, NDArray[np.intp]]]:
        """Yield the fits that are the best for some outputs, each with those."""
        problem, spread = self._problem, self.spread
        no_ends = np.zeros((problem.variables.dim, 2, problem.outputs))
        constant = spread.constant(problem.variables)
        finalists = [Finalist(self._adopted(constant) or constant, spread.errors, no_ends)]
        floor = tuning.ROUNDING * spread.sizes
        best, winners = np.maximum(spread.errors, floor), np.zeros(problem.outputs, int)
        exact = np.zeros((self.num_probes, problem.outputs))
        for place, evidence, finish in self._candidates():
            # The simpler fit wins a tie. One is finished only if the probes could make it win.
            handicap = tuning.LEAD**-place
            may_win = (handicap * np.maximum(evidence.errors(exact), floor) < best).any()
            if may_win and (fit := finish()) is not None:
                finalists.append(self._finalist(fit, evidence))
                scores = handicap * np.maximum(finalists[-1].errors, floor)
                winners[scores < best] = len(finalists) - 1
                best = np.fmin(best, scores)
        least = spread.errors if self._may_be_aliased() else 0
        for number in np.unique(winners).tolist():
            errors = np.maximum(finalists[number].fit_errors, least)
            yield replace(finalists[number], fit_errors=errors), np.flatnonzero(winners == number)

    def _may_rest(self, contender: Contender) -> bool:
        """Among many runs, a model that is far behind on every output skips some steps."""
        growth = len(self.lineup) / max(contender.count, 1)
        if contender.count < tuning.REST_FROM or growth >= tuning.LONGEST_REST:
            return False
        return bool((contender.errors / growth**tuning.HOPEFUL_RATE > self.errors).all())

    def _candidates(self) -> Iterator[tuple[int, Evidence, Callable[[], SeriesExpansion | None]]]:
        """Yield each one's place in the order of simplicity, its evidence and its maker."""
        problem, count = self._problem, len(self.lineup)
        for contender in sorted(self._active, key=lambda c: np.log(c.errors + 1e-300).sum()):
            evidence = contender.evidence(tuning.ENOUGH_RESIDUALS - self.num_probes)
            yield 2 + self._contenders.index(contender), evidence, contender.finished
        if count > 3:
            newest = self.lineup.between(count - tuning.MOST_LINEAR_RUNS, count)
            fit, residuals = linear_fit(problem.variables, newest)
            linear = Evidence(residuals, self.lineup.weights(len(residuals)))
            outputs = np.arange(problem.outputs)
            yield 1, linear, lambda: self._adopted(fit.select(outputs, linear.errors()))

    def _finalist(self, fit: SeriesExpansion, evidence: Evidence) -> Finalist:
        spread, workers = self.spread, self._problem.workers
        misses = [runs.values - fit.evaluate(runs.at.points, workers) for runs in self._probes]
        errors = evidence.errors(np.concatenate(misses) if misses else None)
        # A rough fit that swings farther than any run has gone wild between them.
        if (is_rough := errors > tuning.ROUGH * spread.deviations).any():
            swings = np.fmin(fit.deviation, np.inf)
            errors = np.where(is_rough & (swings > spread.reaches), np.fmax(errors, swings), errors)
        lattices = [runs.at.lattice for runs in self.lineup.batches if runs.at.lattice is not None]
        return Finalist(fit, errors, end_errors(fit, lattices, errors))

    def _may_be_aliased(self) -> bool:
        """Terms that are the same at all nodes of one lattice differ only at other points."""
        largest = max(self.lineup.batches, key=len)
        others = len(self.lineup) - len(largest) + self.num_probes
        has_choice = len(self._problem.variables.free) > 1
        return has_choice and largest.at.lattice is not None and others < PROBES_OF_TWO
