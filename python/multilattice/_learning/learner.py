"""The Learner: a study whose runs may happen here or elsewhere, and its fit."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._axes.variables import Variables, as_variables
from .._base.checks import Rng, check_choice, check_int, resolve_workers, seed_from
from .._base.progress import progress_bar
from .._base.warn import warn
from .._results.approximation import Approximation, History
from .._sampling.checkpoint import Checkpoint
from .fitting import Fitting
from .options import DEFAULT_MAX_SAMPLES, DEFAULT_RTOL, OnFailure, RunOptions
from .points.sequence import PointSequence
from .runner import Runner
from .state import State, scalar, state_of, study_from
from .stopping import Stopping
from .study import MISSING, Study
from .suspects import describe_doubts
from .told import split_frame, told_outputs, told_points, told_values

Model: TypeAlias = Literal["auto", "sparse", "products"]
MODELS = get_args(Model)


class ConvergenceWarning(UserWarning):
    """A run has ended short of its tolerance. The message says why.

    Examples
    --------
    >>> import warnings, multilattice as ml
    >>> with warnings.catch_warnings(action="ignore", category=ml.ConvergenceWarning):
    ...     p = ml.learn(lambda x: abs(x[:, 0]), [(-1, 1)], rtol=1e-9, max_samples=100, rng=0)
    >>> p.converged
    False
    """


class Learner:
    """Learn a function whose runs happen elsewhere, or over several calls.

    The points depend on the variables and the seed, never on the values, so a whole budget can be
    asked for at once. `save`, `load` and `pickle` take a Learner at any point of its work.

    Parameters
    ----------
    variables, model, rng, workers
        As for `learn`.

    Examples
    --------
    >>> import numpy as np, multilattice as ml
    >>> learner = ml.Learner({"a": (0, 1), "b": (0, 2)}, rng=0)
    >>> points = learner.ask(200)
    >>> learner.tell(points[:, 0] * points[:, 1] ** 2)
    >>> round(float(learner.approximation([0.5, 2.0])), 6)
    2.0
    """

    def __init__(
        self, variables: Any, *, model: Model = "auto", rng: Rng = None, workers: int | None = None
    ) -> None:
        checked = as_variables(variables)
        self._start(Study(PointSequence(checked, seed_from(rng))), model, workers)

    def _start(self, study: Study, model: Model, workers: int | None) -> None:
        check_choice("model", model, MODELS)
        self._study, self._model, self._workers = study, model, workers
        self._threads = study.sequence.threads = resolve_workers(workers)
        self._fitting: Fitting | None = None
        self._doubts: list[str] = []  # The warnings that the last approximation gave
        # Each holds for one revision of the study.
        self._fitted_at = self._ran_at = self._converged_at = self._fell_short_at = -1
        self._result: tuple[tuple[Any, ...], Approximation] | None = None

    @property
    def variables(self) -> Variables:
        """A mapping from each variable's name to its entry."""
        return self._study.sequence.variables

    @property
    def num_samples(self) -> int:
        """The number of runs that have come back, with the failed ones."""
        return self._study.num_samples

    @property
    def approximation(self) -> Approximation:
        """The fit to the values so far. It is `converged` only if `run` has confirmed that."""
        study = self._study
        if study.outputs is None:
            cause = "every run so far has failed" if study.num_samples else "none has been told yet"
            raise ValueError(f"an approximation needs values, but {cause}")
        if not self._fit().steps:
            raise ValueError(
                "the values so far are all at probes, which only judge a fit; tell earlier runs too"
            )
        converged = self._converged_at == study.revision
        had_tolerance = converged or self._fell_short_at == study.revision
        key = (study.revision, converged, had_tolerance, study.output_names)
        if self._result is None or self._result[0] != key:
            result = self._fit().approximation(study.num_samples, converged)
            result = result._with_record(
                output_names=study.output_names, had_tolerance=had_tolerance
            )
            self._result = key, result
            self._doubts = describe_doubts(self._fit(), was_told=self._ran_at != study.revision)
            for message in self._doubts:
                warn(message)
        return self._result[1]

    @property
    def history(self) -> History:
        """The arrays `num_samples` and `error_estimate`, with a row per step."""
        if self._study.outputs is None:
            return History(np.empty(0, np.int64), np.empty(0))
        return self._fit().history

    def ask(self, n: int | None = None) -> NDArray[np.float64]:
        """Return points that need a value.

        Parameters
        ----------
        n : int, optional
            The most points to return. If every earlier point has come back, n new ones are
            drawn, or slightly fewer; by default one step of growth.

        Returns
        -------
        ndarray, shape (at most n, dim)
        """
        count = None if n is None else check_int("n", n, 1, 2**53)
        return self._study.points_of(self._study.ask(count))

    def tell(self, values: ArrayLike, *, points: ArrayLike | None = None) -> None:
        """Record the results of runs. An error changes nothing.

        Parameters
        ----------
        values : array_like, shape (n,) or (n, m)
            NaN, infinity, None or a mask marks a failed run, which can be told again later.
            Telling a value twice is harmless. A data frame's columns name the outputs, and are
            found by those names later. If it also has every variable, those columns are the points.
        points : array_like, shape (n, dim), optional
            Any of the points that were asked for, in any order, with six digits or more. Without
            them, `values` belongs to the points of the last `ask`, in their order.

        Raises
        ------
        ValueError
            If a point was never asked for, has too few digits to be told from another, or already
            has another value.
        """
        study = self._study
        values, points = split_frame(values, points, self.variables)
        values, names = told_outputs(values, study.output_names)
        if points is not None:
            given = told_points(points, self.variables)
            rows = told_values(values, len(given), "row of points")
            study.tell(study.match(given, rows), rows)
        elif study.last_asked is None:
            raise ValueError("values belong to no points yet: call ask first, or pass points")
        else:
            each = "point of the last ask (for a part or another order, pass points)"
            study.tell(study.last_asked, told_values(values, len(study.last_asked), each))
        if study.outputs is not None:
            study.output_names = names

    def run(
        self,
        f: Callable[..., Any],
        *,
        rtol: float = DEFAULT_RTOL,
        atol: float = 0.0,
        max_samples: int = DEFAULT_MAX_SAMPLES,
        on_failure: OnFailure = "raise",
        vectorized: bool = True,
        executor: Any = None,
        progress: bool | None = None,
    ) -> Approximation:
        """Call f until the tolerance is met, with the arguments of `learn`.

        Every value so far is used, and counts towards `max_samples`. After an exception or Ctrl-C
        the Learner holds every finished sample, and `run` can be called again.
        """
        options = RunOptions(f, rtol, atol, max_samples, on_failure, vectorized, executor, progress)
        return self._run(options, None)

    def _run(self, options: RunOptions, store: Checkpoint | None) -> Approximation:
        study, budget = self._study, options.max_samples
        with progress_bar(options.progress, "learning", budget, "samples") as bar:
            bar.update(min(budget, study.num_samples))
            task = options.task(study.sequence)
            runner = Runner(study, task, options.pool, store, budget, bar.update)
            stopping, outcome = Stopping(self._fit(), options.rtol, options.atol), None
            while outcome is None:
                runner.sample_missing()
                fitting = self._fit()
                if bar.is_shown and fitting.steps:
                    bar.show_status(f"error {fitting.steps[-1][1].max():.1e}")
                outcome = stopping.next_step(runner.room)
        self._ran_at = study.revision
        self._converged_at = study.revision if outcome.converged else -1
        self._fell_short_at = study.revision if outcome.reason else -1
        result = self.approximation
        runner.warn_of_failures()
        if outcome.reason:
            warn(outcome.reason, ConvergenceWarning)
        return result

    def _fit(self) -> Fitting:
        """Bring the fit up to the last batch from which a run has come back."""
        study = self._study
        if self._fitting is None:
            self._fitting = Fitting(study.sequence, self._model, self._threads)
        if self._fitted_at != study.revision and study.values is not None:
            reached = len(study.status) - int(np.argmax(study.status[::-1] != MISSING))
            edges = itertools.accumulate(study.sequence.batch_sizes)
            self._fitting.update(study.values[: next(edge for edge in edges if edge >= reached)])
            self._fitted_at = study.revision
        return self._fitting

    def _state(self) -> State:
        converged = int(self._converged_at == self._study.revision)
        return {**state_of(self._study), "model": self._model, "converged": converged}

    @classmethod
    def _from_state(cls, state: Mapping[str, Any]) -> Learner:
        """Undo `_state`. Anything else is a ValueError."""
        learner = cls.__new__(cls)
        try:
            learner.__setstate__(state)
        except KeyError as error:
            raise ValueError(f"a Learner needs the array {error}") from None
        except (TypeError, RecursionError) as error:
            raise ValueError(str(error)) from error
        return learner

    def __getstate__(self) -> dict[str, Any]:
        # A count that goes back from this machine's cores may not suit the next.
        workers = self._workers if self._workers is None or self._workers > 0 else self._threads
        return {**self._state(), "workers": workers}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        self._start(study_from(state), scalar(state, "model"), state.get("workers"))
        if check_int("converged", scalar(state, "converged"), 0, 1):
            self._converged_at = self._study.revision

    def __repr__(self) -> str:
        study = self._study
        return (
            f"<Learner of {self.variables.dim} variables: {study.num_samples:,} samples, "
            f"{len(study.failed()):,} failed, {len(study.missing()):,} missing>"
        )
