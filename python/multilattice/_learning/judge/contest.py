"""The models compete on outputs that have their values at the same runs.

Probes judge finished fits that have not seen them. When lattices follow a study's draws, the fits
of those are set aside, and the models start anew with the draws as further probes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..._axes.quantiles import Floats
from ..._base.checks import root_mean_square
from ..._base.suspects import standing_apart
from ..._results.expansion import Fit
from ..models.model import Examples, Model, Problem
from ..points.sequence import PROBES_OF_ONE, PROBES_OF_TWO
from . import tuning
from .baselines import Spread, linear_fit
from .contender import Contender, Lineup
from .estimate import Evidence, weights_of
from .finalists import Candidate, Finalist, finalist, pooled, weights_at
from .held_out import pairs_of, pairs_of_the_mean

_MOST_SURPRISES, _MOST_SHOCKS = 12, 3  # In one batch


class Contest:
    def __init__(self, kinds: list[type[Model]], problem: Problem) -> None:
        self._kinds, self._problem, self.lineup = kinds, problem, Lineup(problem)
        self._is_wide = problem.outputs > tuning.MANY_OUTPUTS
        self._contenders: list[Contender] = []
        self._active: list[Contender] = []  # Those that took the last step
        self._retired: list[Candidate] = []  # Fits that take no more runs, and may still win
        self._adopted = (kinds[0] if problem.is_alone else Model).adopted
        self._probes: list[Examples] = []
        self._judging: list[Examples] = []  # The probes, and draws that the lineup has not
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
            values = np.concatenate([runs.values for runs in self.lineup.met + self._judging])
            self._spread = Spread.of(values, np.append(weights, weights_at(self._judging)))
        return self._spread

    @property
    def is_full(self) -> bool:
        """Whether no model takes further runs."""
        return bool(self.lineup.batches) and not self._contenders and self._problem.is_alone

    def add_probes(self, runs: Examples) -> None:
        self._probes.append(runs)
        self._judging.append(runs)
        self._spread = None

    def add(self, runs: Examples, first_number: int) -> None:
        """Take a step with a new batch. `first_number` is the run number of its row 0."""
        self._admit(runs)
        self.lineup.append(runs)
        self._spread = None
        self._active, steps = [], []
        self._judge_retired()
        # The linear fit may be exact where no search is, as beside a region of failed runs.
        has_linear = len(self.lineup) <= tuning.MOST_LINEAR_RUNS and not self._is_wide
        others = self._retired + (self._linear_candidates() if has_linear else [])
        errors = np.min([np.inf + self.errors, *(c.evidence.errors() for c in others)], axis=0)
        for contender in [c for c in self._contenders if not self._may_rest(c)]:
            # Nothing is left to gain for a model that cannot be as exact as the others are.
            least = 0 if self._problem.is_alone else contender.kind.least_error
            if least and (errors <= least * self.spread.deviations).all():
                continue
            steps.append(contender.step())
            self._active.append(contender)
            errors = np.minimum(errors, contender.errors)
        is_first = len(self.lineup.batches) == 1 and not self._retired
        self.errors = self.spread.errors if is_first or np.isinf(errors).all() else errors
        self._drop_losers()
        misses = np.min(steps, axis=0) if steps else np.zeros(self.lineup.met[-1].values.shape)
        shares = (misses / np.maximum(misses.max(axis=0), 1e-300)).max(axis=1)
        numbers = first_number + self.lineup.met[-1].at.rows
        self.surprises.append(numbers[np.argsort(shares)[-_MOST_SURPRISES:]])
        self.shocks.append(numbers[standing_apart(shares, _MOST_SHOCKS, 1e-300)])

    def winners(self, reach: Floats) -> Iterator[tuple[Finalist, NDArray[np.intp]]]:
        """Yield the fits that are the best for some outputs, each with those."""
        problem, spread = self._problem, self.spread
        no_ends = np.zeros((problem.variables.dim, 2, problem.outputs))
        constant = spread.constant(problem.variables)
        held_out = pairs_of_the_mean(self.lineup.met + self._judging)
        finalists = [
            Finalist(self._adopted(constant) or constant, spread.errors, no_ends, held_out)
        ]
        floor = tuning.ROUNDING * spread.sizes
        best, winners = np.maximum(reach * spread.errors, floor), np.zeros(problem.outputs, int)

        def score(errors: Floats, handicap: float) -> Floats:
            """No head start helps a fit that explains nothing, or beats one that is exact."""
            errors = np.maximum(pooled(errors, spread.errors), floor)
            factors = np.where(
                errors <= spread.deviations, handicap, max(handicap, 1 / tuning.LEAD)
            )
            return np.asarray(np.maximum(factors * errors, floor / tuning.LEAD))

        for candidate in self._candidates():
            handicap, evidence, finish, probes, *_ = candidate
            # Many held runs tell small differences, which may be large beneath a noise.
            handicap **= min(1, tuning.MOST_HELD / max(len(self.lineup.held), 1)) ** 2
            evidence = evidence._replace(residuals=reach * evidence.residuals)
            candidate = candidate._replace(evidence=evidence)
            # A fit is finished only if the probes could make it win.
            weights = weights_at(probes)
            exact = Evidence(np.zeros((len(weights), problem.outputs)), weights)
            may_win = (score(evidence.errors(exact), handicap) < best).any()
            if may_win and (fit := finish()) is not None:
                finalists.append(finalist(fit, candidate, self.lineup, spread, problem.workers))
                scores = score(finalists[-1].errors, handicap)
                winners[scores < best] = len(finalists) - 1
                best = np.fmin(best, scores)
        least = spread.errors if self._may_be_aliased() else 0
        for number in np.unique(winners).tolist():
            errors = np.maximum(finalists[number].fit_errors, least)
            yield replace(finalists[number], fit_errors=errors), np.flatnonzero(winners == number)

    def reach(self) -> Floats | float:
        """Given runs are no fair sample: they may avoid the hard places, or be chosen for them."""
        if not self.lineup.batches[-1].at.is_given:
            return 1.0
        reach = math.prod(contender.model.reach() for contender in self._active)
        return np.asarray(np.clip(1.0, reach, tuning.REACH_DOUBT * reach))

    def _admit(self, runs: Examples) -> None:
        """Start the models that can take such runs, and retire those that can take no more."""
        problem, batches = self._problem, self.lineup.batches
        limits = {kind: kind.most_runs(problem, runs.at) for kind in self._kinds}
        kinds = [kind for kind in self._kinds if limits[kind]] if not batches else []
        if batches and runs.at.lattice is not None and batches[0].at.lattice is None:
            kinds = [kind for kind in self._kinds if limits[kind] == np.inf]
        count = len(self.lineup) + len(runs)
        for contender in [c for c in self._contenders if kinds or count > limits[c.kind]]:
            if contender in self._active and (contender.errors < tuning.CLOSE * self.errors).any():
                self._retired.append(self._candidate(contender).frozen(self._probes))
            self._contenders.remove(contender)
        if kinds:
            self._judging += batches
            self.lineup = Lineup(problem)
            self._contenders = [Contender(kind, problem, self.lineup) for kind in kinds]

    def _judge_retired(self) -> None:
        """Set the retired fits against the newest runs, and forget those that have clearly lost."""
        runs, kept = self.lineup.met[-1][: tuning.MOST_LATER_RUNS], []
        ratios = np.exp(np.minimum(self.lineup.log_ratios[-1], np.log(tuning.HEAVIEST_SPIKE)))
        for old in self._retired:
            is_close = (old.evidence.errors() <= tuning.CLOSE**2 * self.errors).any()
            if is_close and (fit := old.finish()) is not None:
                misses = runs.values - fit.evaluate(runs.at.points, self._problem.workers)
                later = root_mean_square(misses * np.sqrt(ratios[: len(runs), np.newaxis]))
                kept.append(old._replace(evidence=old.evidence.with_later(later, len(runs))))
        self._retired = kept

    def _may_rest(self, contender: Contender) -> bool:
        """Among many runs, a model that is far behind on every output skips some steps.

        Among few runs of very many outputs, so does one that fits each output by itself.
        """
        if self._is_wide and len(self.lineup) <= tuning.FEW_RUNS:
            return not contender.kind.is_costly and any(c.kind.is_costly for c in self._contenders)
        growth = len(self.lineup) / max(contender.count, 1)
        if contender.count < tuning.REST_FROM or growth >= tuning.LONGEST_REST:
            return False
        return bool((contender.errors / growth**tuning.HOPEFUL_RATE > self.errors).all())

    def _drop_losers(self) -> None:
        factor = max(tuning.CLOSE, tuning.CLEAR_LOSS_RUNS / len(self.lineup))
        for contender in [c for c in self._active if c.kind.is_costly and len(self._active) > 1]:
            has_lost = (contender.errors >= factor * self.errors).all()
            contender.defeats = contender.defeats + 1 if has_lost else 0
            if contender.defeats == tuning.MOST_DEFEATS:
                self._active.remove(contender)
                self._contenders.remove(contender)

    def _candidate(self, contender: Contender) -> Candidate:
        evidence = contender.evidence(tuning.ENOUGH_RESIDUALS - sum(map(len, self._judging)))
        may_gain = contender.count < tuning.SCARCE or not contender.kind.is_costly
        # A gain is a forecast, so it has no part in confirming a tolerance.
        if may_gain and self.num_probes <= PROBES_OF_ONE:
            left = contender.gain(evidence.errors(), self.spread.deviations)
            evidence = evidence._replace(residuals=left * evidence.residuals)
        handicap = tuning.LEAD ** -(2 + self._kinds.index(contender.kind))
        handicap /= 1 + contender.kind.head_start / contender.count
        held_out = contender.held_out()
        return Candidate(handicap, evidence, contender.finished, self._judging, held_out, contender)

    def _candidates(self) -> Iterator[Candidate]:
        yield from self._retired
        for contender in sorted(self._active, key=lambda c: np.log(c.errors + 1e-300).sum()):
            yield self._candidate(contender)
        yield from self._linear_candidates()

    def _linear_candidates(self) -> list[Candidate]:
        problem, count = self._problem, len(self.lineup)
        if count <= 3:
            return []
        newest = self.lineup.between(count - tuning.MOST_LINEAR_RUNS, count)
        fit, residuals = linear_fit(problem.variables, newest)
        evidence = Evidence(residuals, self.lineup.weights(len(residuals)))

        def finish() -> Fit | None:
            return self._adopted(fit.select(np.arange(problem.outputs), evidence.errors()))

        held_out = pairs_of(newest, residuals)
        return [Candidate(1 / tuning.LEAD, evidence, finish, self._judging, held_out)]

    def _may_be_aliased(self) -> bool:
        """Terms that are the same at all nodes of one lattice differ only at other points."""
        largest = max(self.lineup.batches, key=len)
        others = len(self.lineup) - len(largest) + sum(map(len, self._judging))
        has_choice = len(self._problem.variables.free) > 1
        return has_choice and largest.at.lattice is not None and others < PROBES_OF_TWO
