"""The arguments of one run of `learn` or `Learner.run`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, TypeAlias

from .._base.checks import check_choice, check_int, check_real
from .._sampling.executors import pool_for
from .._sampling.task import Task, check_function
from .points.sequence import PointSequence

OnFailure: TypeAlias = Literal["raise", "skip"]
DEFAULT_RTOL = 1e-4
DEFAULT_MAX_SAMPLES = 100_000


class RunOptions:
    """Checks them all, before anything is sampled or written."""

    def __init__(
        self,
        f: Callable[..., Any],
        rtol: float,
        atol: float,
        max_samples: int,
        on_failure: OnFailure,
        adaptive: bool,
        vectorized: bool,
        executor: Any,
        progress: bool | None,
    ) -> None:
        check_function(f)
        check_choice("on_failure", on_failure, ("raise", "skip"))
        self.rtol = check_real("rtol", rtol, at_least=0)
        self.atol = check_real("atol", atol, at_least=0)
        self.max_samples = check_int("max_samples", max_samples, 1, 2**62)
        self.adaptive, self.pool, self.progress = bool(adaptive), pool_for(executor), progress
        self._f, self._vectorized, self._skips = f, bool(vectorized), on_failure == "skip"

    @property
    def needs_lattices(self) -> bool:
        """Whether the tolerance is finer than what a kernel reaches in double precision."""
        return self.atol == 0 and 0 < self.rtol < 1e-6

    def task(self, sequence: PointSequence) -> Task:
        return Task(self._f, sequence.points, sequence.variables.dim, self._vectorized, self._skips)
