"""The kernel model: regression with Gaussian processes, on the scale that suits the values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._axes.features import Features
from ...._axes.quantiles import Floats
from ...._base.lapack import one_blas_thread
from ...._results.kernel import KernelExpansion
from ...._results.kernel_sums import Centres, KernelComponents, KernelSum
from ...._results.scale import Scale
from ...._results.sparse import SparseExpansion
from ...points.point_set import PointSet
from ..model import Examples, Model, Problem
from . import tuning
from .many_runs import ManyRuns
from .outputs import PrincipalComponents, SeparateOutputs
from .race import Race


class KernelModel(Model):
    """It tunes only when it is asked for a value, so a fit from scratch takes one round."""

    least_error = tuning.LEAST_ERROR
    head_start = tuning.HEAD_START
    is_costly = True

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._runs: list[Examples] = []
        is_series = problem.outputs > tuning.MOST_SEPARATE_OUTPUTS
        self._outputs = PrincipalComponents() if is_series else SeparateOutputs()
        self._opened_at = 0  # The runs at the last round that was open to new members
        self._fit: KernelExpansion | None = None
        self._many: ManyRuns | None = None
        self._regressed = 0  # The batches that are in it
        own, logs = (Features.of(problem.variables, logarithms=flag) for flag in (False, True))
        self._features = [own] if np.array_equal(own.coordinates, logs.coordinates) else [own, logs]

    @staticmethod
    def most_runs(problem: Problem, at: PointSet) -> float:
        if len(problem.variables.free) > tuning.MOST_VARIABLES and not problem.is_alone:
            return 0
        if at.lattice is None:
            return math.inf
        return tuning.MOST_RUNS if problem.is_alone else tuning.MOST_NODES

    def fit(self, runs: Sequence[Examples]) -> None:
        self._runs += runs
        self._fit = None

    def predict(self, at: PointSet) -> NDArray[Any]:
        if not self._runs:
            return np.zeros((len(at), self._problem.outputs))
        return self._fitted().evaluate(at.points, self._problem.workers)

    def finish(self, runs: Sequence[Examples]) -> KernelExpansion:
        if self._runs:
            self._fitted()
        every = [*self._runs, *runs]
        if sum(map(len, every)) > tuning.MOST_RUNS:
            return self._regression(every)[1]
        is_open = not self._runs or sum(map(len, every)) < tuning.FEW_RUNS
        return self._expansion(*self._tuned(*_arrays(every), is_open=is_open)[1:])

    def reach(self) -> Floats | float:
        return self._fitted().reach(self._problem.workers) if self._runs else 1.0

    @staticmethod
    def adopted(baseline: SparseExpansion) -> KernelExpansion | None:
        if len(baseline.index_set) > 1:
            return None
        columns = np.ravel(baseline.mean).view(np.float64)
        scale = Scale.plain(columns, np.empty((0, len(columns))))
        return KernelExpansion(
            KernelComponents(baseline.variables, [], 0), scale, baseline.outputs, baseline.is_real
        )

    def _fitted(self) -> KernelExpansion:
        count = sum(map(len, self._runs))
        if self._fit is None and count > tuning.MOST_RUNS:
            self._many, self._fit = self._regression(self._runs)
            self._regressed = len(self._runs)
        if self._fit is None:
            is_poor = self._outputs.error > tuning.POOR and count < tuning.LAST_POOR_OPENING
            is_due = count >= tuning.REOPENING * self._opened_at
            is_open = is_due and (self._opened_at < tuning.FEW_RUNS or is_poor)
            self._outputs, sums, scale = self._tuned(*_arrays(self._runs), is_open=is_open)
            self._fit = self._expansion(sums, scale)
            self._opened_at = count if is_open else self._opened_at
        return self._fit

    def _tuned(
        self, points: Floats, values: Floats, *, is_open: bool
    ) -> tuple[SeparateOutputs | PrincipalComponents, list[KernelSum], Scale]:
        outputs, most = self._outputs, tuning.MOST_FIRST_RUNS
        if not outputs.fields and len(points) > most:
            outputs, is_open = self._tuned(points[:most], values[:most], is_open=True)[0], False
        with one_blas_thread():
            centres = [Centres(features, points) for features in self._features]
            race = Race(centres, is_open, self._problem.workers, not outputs.fields)
            return outputs.fitted(race, values, not self._problem.is_complex)

    def _regression(self, runs: Sequence[Examples]) -> tuple[ManyRuns, KernelExpansion]:
        many = self._many
        with one_blas_thread():
            if many is None:
                points, values = (array[: tuning.MOST_RUNS] for array in _arrays(runs))
                many = ManyRuns.of(*self._tuned(points, values, is_open=False)[1:], values)
            if further := runs[self._regressed :]:
                many = many.with_runs(*_arrays(further), self._problem.workers)
            return many, self._expansion([one.solved() for one in many.regressions], many.scale)

    def _expansion(self, sums: list[KernelSum], scale: Scale) -> KernelExpansion:
        problem = self._problem
        components = KernelComponents(problem.variables, sums, len(scale.loadings))
        shape, is_real = (problem.outputs,), not problem.is_complex
        return KernelExpansion(components, scale, shape, is_real, math.inf)


def _arrays(runs: Sequence[Examples]) -> tuple[Floats, Floats]:
    values = np.concatenate([part.values for part in runs]).view(np.float64)
    return np.concatenate([part.at.points for part in runs]), values
