"""One model on trial: it is only ever judged on runs that it has not been given."""

from __future__ import annotations

import bisect
import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._axes.quantiles import Floats
from ..._results.expansion import Fit
from ..models.model import Examples, Model, Problem
from . import tuning
from .estimate import Densities, Evidence, Spikes, weights_of
from .held_out import pairs_of

# Of a larger batch, only the last so many runs are predicted before they join.
MOST_MET = 2**13


class Lineup:
    """The runs in the order in which they join the models: by batch, and at random within one."""

    def __init__(self, problem: Problem) -> None:
        self._densities = Densities(problem.variables)
        self.batches: list[Examples] = []
        self.starts = [0]
        # The end of each batch, and the logarithms of its runs' weights
        self.met: list[Examples] = []
        self.log_ratios: list[Floats] = []
        self.held = range(0)  # The newest runs, until they are enough for good
        self.held_weights = np.ones(0)

    def __len__(self) -> int:
        return self.starts[-1]

    def append(self, runs: Examples) -> None:
        self.batches.append(runs)
        self.starts.append(len(self) + len(runs))
        self.met.append(runs if len(runs) <= MOST_MET else runs[-MOST_MET:])
        self.log_ratios.append(self._densities.log_ratios(self.met[-1].at))
        most = tuning.MOST_HELD_OF_GIVEN if runs.at.is_given else tuning.MOST_HELD
        if len(self.held) < most:
            wanted = min(tuning.HELD_SHARE * len(self), tuning.HELD_PER_ROOT * len(self) ** 0.5)
            wanted = max(wanted, runs.at.is_given * tuning.HELD_OF_GIVEN * len(self))
            count = min(int(wanted), most, len(self.held) + len(runs))
            self.held, self.held_weights = range(len(self) - count, len(self)), self.weights(count)

    def between(self, start: int, stop: int) -> list[Examples]:
        place = max(bisect.bisect_right(self.starts, start) - 1, 0)
        return [
            runs[max(start - first, 0) : stop - first]
            for runs, first in zip(self.batches[place:], self.starts[place:], strict=False)
            if max(first, start) < stop
        ]

    def not_held(self, start: int, stop: int) -> list[Examples]:
        held = self.held
        return self.between(start, min(stop, held.start)) + self.between(
            max(start, held.stop), stop
        )

    def weights(self, count: int) -> Floats:
        """Return those of the newest runs."""
        log_ratios = np.concatenate(self.log_ratios)
        return weights_of(log_ratios[len(log_ratios) - count :])


class Contender:
    def __init__(self, kind: type[Model], problem: Problem, lineup: Lineup) -> None:
        self._problem, self._lineup, self.model = problem, lineup, kind(problem)
        self.kind = kind
        self.defeats = 0  # The latest steps that it has clearly lost
        self.count = 0  # The runs that there were at its last step
        self._withheld = range(0)  # Those of them that it has not been given
        self._spikes: list[Spikes] = []
        # The residuals at the runs held back; folds put those of earlier ones in front.
        self._held: NDArray[Any] = np.empty((0, problem.outputs))
        self._steps: list[tuple[int, Floats]] = []  # The runs and the errors of each
        self._finished: Fit | None = None
        self.errors = np.full(problem.outputs, np.inf)

    def step(self) -> Floats:
        """Fit all runs but those held back. Return its earlier misses of the newest batch."""
        lineup, count = self._lineup, len(self._lineup)
        values = lineup.met[-1].values
        if self.count:
            misses = np.fmin(np.abs(self._residuals(self.model, lineup.met[-1:])), 1e300)
            spikes = [*self._spikes, Spikes.of(misses, lineup.log_ratios[-1], self.count)]
            self._spikes = [old for old in spikes if tuning.SPIKE_MEMORY * old.after >= count]
        else:
            misses = np.abs(values / 2 - np.median(values.real / 2, axis=0))
        released = lineup.not_held(self._withheld.start, self._withheld.stop)
        if joining := released + lineup.not_held(self.count, count):
            self.model.fit(joining)
        self.count, self._withheld = count, lineup.held
        self._held = self._residuals(self.model, self._withheld_runs())
        self._finished = None
        self.errors = self.evidence(0).errors()
        self._steps.append((count, self.errors))
        return np.asarray(misses)

    def evidence(self, wanted: int) -> Evidence:
        """Return the residuals at the runs held back, and by folds at more, up to `wanted`."""
        lineup, size = self._lineup, len(self._withheld)
        wanted = max(min(wanted, self.count), size) if size else 0
        while len(self._held) < wanted:
            stop = self.count - len(self._held)
            self._held = np.concatenate([self._fold(max(stop - size, 0), stop), self._held])
        weights = lineup.held_weights if wanted == size else lineup.weights(wanted)
        return Evidence(self._held[len(self._held) - wanted :], weights, self._spikes)

    def held_out(self) -> NDArray[Any]:
        """Return the values and its predictions at the runs of its `evidence` so far."""
        stop = self._withheld.stop
        return pairs_of(self._lineup.between(stop - len(self._held), stop), self._held)

    def gain(self, errors: Floats, deviations: Floats, probes: int = 0) -> Floats:
        """Return what is left of errors once the held runs have joined, or after them some probes.

        It is less if they fell fast, but hardly if they have stalled of late: noise has a floor.
        """
        share = (probes or len(self._withheld)) / (self.count + probes)
        count, earlier = [self._steps[0], *(s for s in self._steps if 2 * s[0] <= self.count)][-1]
        with np.errstate(all="ignore"):
            progress = np.clip(np.nan_to_num(errors / deviations, nan=1), tuning.STEEPEST, 1)
            left = progress ** (tuning.GAIN * share)
            if count < self.count:
                pace = tuning.QUICKENING * np.log(1 - share) / np.log(count / self.count)
                left = np.fmax(left, np.minimum(self.errors / earlier, 1) ** pace)
        return np.asarray(left)

    def finished(self) -> Fit:
        """Return the fit of all runs."""
        if self._finished is None:
            fit = self.model.finish(self._withheld_runs())
            self._finished = fit.select(np.arange(self._problem.outputs), self.errors)
        return self._finished

    def finished_with(self, others: list[Examples]) -> Fit:
        return self.model.finish(self._withheld_runs() + others)

    def _withheld_runs(self) -> list[Examples]:
        return self._lineup.between(self._withheld.start, self._withheld.stop)

    def _fold(self, start: int, stop: int) -> NDArray[Any]:
        """Return what a fit from scratch, of all other runs, misses of these."""
        model, between = self.kind(self._problem), self._lineup.between
        for first, last in itertools.pairwise(self._lineup.starts):
            if others := between(first, min(last, start)) + between(max(first, stop), last):
                model.fit(others)
        return self._residuals(model, between(start, stop))

    def _residuals(self, model: Model, batches: list[Examples]) -> NDArray[Any]:
        with np.errstate(all="ignore"):
            residuals = [runs.values - model.predict(runs.at) for runs in batches]
        return np.concatenate([np.empty((0, self._problem.outputs)), *residuals])
