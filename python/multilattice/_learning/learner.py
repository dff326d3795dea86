"""The Learner: a study whose runs may happen here or elsewhere, and its fit."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._axes.entries import naming
from .._axes.variables import Variables, as_variables
from .._base.checks import Rng, as_columns, check_choice, check_int, resolve_workers, seed_from
from .._base.failure_codes import checked_codes, without_codes
from .._base.progress import progress_bar
from .._base.warn import ConvergenceWarning, warn
from .._results.approximation import Approximation, learned
from .._results.record import History
from .._sampling.checkpoint import Checkpoint
from .adaptive import best_points
from .advice import describe_doubts, describe_shortfall
from .columns import as_tables, own_runs
from .judge.judge import Judge
from .judge.stopping import Stopping
from .models import CHOICES
from .options import DEFAULT_MAX_SAMPLES, DEFAULT_RTOL, OnFailure, RunOptions
from .points.sequence import PointSequence
from .runner import Runner
from .runs import Runs
from .storage import StoredRuns, runs_from, runs_to_resume, scalar, state_of
from .told import checked_names, split_frame, told_outputs, told_points, told_runs, told_values


class Learner:
    """Learn a function whose runs happen elsewhere, or over several calls.

    Unless they are `adaptive`, the points never depend on the values, so a whole budget can be
    asked for at once. `save`, `load` and `pickle` take a Learner at any point of its work, and
    several threads may use it at once.

    Parameters
    ----------
    variables, failure_codes, model, rng, workers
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
        self,
        variables: Any,
        *,
        failure_codes: ArrayLike = (),
        model: str = "auto",
        rng: Rng = None,
        workers: int | None = None,
    ) -> None:
        checked = as_variables(variables)
        self._start(Runs(PointSequence(checked, seed_from(rng))), model, workers)
        self.failure_codes = failure_codes

    def _start(self, runs: Runs, model: str, workers: int | None) -> None:
        self._runs, self._running, self._model = runs, threading.Lock(), ""
        # Each holds for one revision of the runs.
        self._ran_at = self._converged_at = self._fell_short_at = -1
        self._set_workers(workers)
        self.model = model

    @property
    def variables(self) -> Variables:
        """A mapping from each variable's name to its entry."""
        return self._runs.sequence.variables

    @property
    def seed(self) -> int:
        """The integer that was drawn from `rng`, and that seeds the points."""
        return self._runs.sequence.seed

    @property
    def model(self) -> str:
        """As for `learn`. Setting it fits the same runs anew."""
        return self._model

    @model.setter
    def model(self, model: str) -> None:
        check_choice("model", model, CHOICES)
        if model == "sparse":
            with naming("model cannot be 'sparse'"):
                self.variables.require_terms()
        with self._runs.lock:
            if model != self._model:
                self._model, self._converged_at, self._fell_short_at = model, -1, -1
                self._judge = Judge(self._runs, model, self._threads)
                self._result: tuple[tuple[Any, ...], Approximation] | None = None

    @property
    def workers(self) -> int | None:
        """As for `learn`. It can be set."""
        return self._workers

    @workers.setter
    def workers(self, workers: int | None) -> None:
        with self._runs.lock:
            self._set_workers(workers)
            self._judge = Judge(self._runs, self._model, self._threads)

    def _set_workers(self, workers: int | None) -> None:
        self._threads = self._runs.sequence.threads = resolve_workers(workers)
        self._workers = workers

    @property
    def num_samples(self) -> int:
        """The number of runs that have come back, with the failed ones."""
        return self._runs.num_samples

    @property
    def points(self) -> NDArray[np.float64]:
        """The (n, dim) points of all runs, asked for or added. A run's number is its row."""
        with self._runs.lock:
            return self._runs.sequence.points(0, self._runs.num_asked)

    @property
    def values(self) -> NDArray[Any]:
        """A copy of the values at `points`, with NaN where one is missing or has failed."""
        with self._runs.lock:
            values, count = self._runs.values, self._runs.num_asked
            return np.full(count, np.nan) if values is None else values[:count].copy()

    @property
    def missing(self) -> NDArray[np.intp]:
        """The numbers of the runs that were asked for and have not come back."""
        with self._runs.lock:
            return self._runs.missing()

    @property
    def failed(self) -> NDArray[np.intp]:
        """The numbers of the runs that came back without a value for some output, or for all."""
        with self._runs.lock:
            return self._runs.failed()

    @property
    def failure_codes(self) -> tuple[float, ...]:
        """As for `learn`. Setting them also turns such values that were told before into gaps."""
        return self._runs.failure_codes

    @failure_codes.setter
    def failure_codes(self, codes: ArrayLike) -> None:
        with self._runs.lock:
            self._runs.set_failure_codes(checked_codes(codes))
            if self._runs.values is None:  # Perhaps every value was a code.
                self._judge = Judge(self._runs, self._model, self._threads)

    @property
    def output_names(self) -> tuple[str, ...] | None:
        """The titles of the outputs, if a data frame gave some. They can be set."""
        return self._runs.output_names

    @output_names.setter
    def output_names(self, names: Sequence[str] | None) -> None:
        with self._runs.lock:
            self._runs.output_names = checked_names(names, self._runs.outputs)

    @property
    def approximation(self) -> Approximation:
        """The fit to the values so far. It is `converged` only if `run` has confirmed that."""
        runs = self._runs
        with runs.lock:
            converged = self._converged_at == runs.revision
            had_tolerance = converged or self._fell_short_at == runs.revision
            key = (runs.revision, converged, had_tolerance, runs.output_names)
            if self._result is None or self._result[0] != key:
                judge = self._judged()
                if not judge.is_ready:
                    raise ValueError(self._why_unready())
                verdict, outputs = judge.verdict(), runs.outputs or ()
                result = learned(
                    verdict.expansion,
                    self.history,
                    converged=converged,
                    had_tolerance=had_tolerance,
                    output_names=runs.output_names,
                    reach=verdict.reach.reshape(outputs) if runs.sequence.num_given else None,
                    held_out=verdict.held_out.reshape(*verdict.held_out.shape[:2], *outputs),
                    value_range=runs.value_range,
                )
                self._result = key, result
                for message in describe_doubts(judge, was_told=self._ran_at != runs.revision):
                    warn(message)
            return self._result[1]

    @property
    def history(self) -> History:
        """The arrays `num_samples` and `error_estimate`, with a row per step."""
        with self._runs.lock:
            judge, outputs = self._judged(), self._runs.outputs or ()
            last = [(self.num_samples, judge.verdict().errors)] if judge.is_ready else []
            steps = judge.steps[:-1] + last
            errors = np.reshape([errors for _, errors in steps], (len(steps), *outputs))
            return History(np.array([samples for samples, _ in steps], np.int64), errors)

    def ask(self, n: int | None = None, *, adaptive: bool = False) -> NDArray[np.float64]:
        """Return points that need a value.

        Parameters
        ----------
        n : int, optional
            The most points to return. If every earlier point has come back, n new ones are
            drawn, or slightly fewer; by default one step of growth.
        adaptive : bool
            Return n new points, where they lower the error of the present fit most. They count
            the runs that are still out, and keep away from where runs have failed.

        Returns
        -------
        ndarray, shape (at most n, dim)
            A row for each run to make.

        Examples
        --------
        >>> import multilattice as ml
        >>> learner = ml.Learner({"a": (0, 1), "b": (0, 2)}, rng=0)
        >>> learner.ask(20).shape
        (20, 2)
        """
        count = None if n is None else check_int("n", n, 1, 2**53)
        runs, sequence = self._runs, self._runs.sequence
        with runs.lock:
            if not adaptive:
                sequence.wants_draws = self._model != "sparse"
                return sequence.points_of(runs.ask(count))
            if self._running.locked():
                raise RuntimeError("this Learner is running f, so it cannot choose other points")
            with self._choosing(adaptive=True):
                return sequence.points_of(runs.ask_new(count or sequence.step))

    def add(self, points: Any, values: Any) -> None:
        """Take in runs that were never asked for. An error changes nothing.

        They are numbered on from the runs so far, and are saved with them.

        Parameters
        ----------
        points, values
            As for `learn_from`, but they may be any number of runs, or a single one.

        Examples
        --------
        >>> import numpy as np, multilattice as ml
        >>> old = np.random.default_rng(0).random((40, 2))
        >>> learner = ml.Learner({"a": (0, 1), "b": (0, 1)}, rng=0)
        >>> learner.add(old, old[:, 0] + old[:, 1] ** 2)
        >>> round(float(learner.approximation([0.5, 0.5])), 3)
        0.75
        """
        points, values = as_tables(points, values, self.variables)
        self._add(*own_runs(points, values, self.variables, 0)[1:])

    def _add(
        self, given: NDArray[np.float64], rows: NDArray[Any], names: tuple[str, ...] | None
    ) -> None:
        table = self._runs
        with table.lock:
            if names and (known := table.output_names):
                if sorted(names) != sorted(known):
                    raise ValueError(f"values has the columns {names}, but the outputs are {known}")
                rows = rows[:, [names.index(name) for name in known]] if rows.ndim > 1 else rows
            if len(given):
                rows = without_codes(rows, table.failure_codes)
                table.add(given, rows, keep_stock=self._running.locked())
            if table.outputs is not None:
                table.output_names = table.output_names or names

    def tell(
        self, values: ArrayLike, *, points: ArrayLike | None = None, runs: ArrayLike | None = None
    ) -> None:
        """Record the results of runs. An error changes nothing.

        Parameters
        ----------
        values : array_like, shape (n,) or (n, m)
            NaN, infinity, None, a mask or one of `failure_codes` marks a failed run, which can be
            told again later. Its other outputs are kept until then, and never replace those of a
            whole run. Telling a value twice is harmless. A data frame's columns name the outputs,
            and are found by those names later. If it also has every variable, those columns are
            the points.
        points : array_like, shape (n, dim), optional
            Any of the points that were asked for, in any order, with six digits or more. Without
            them, `values` belongs to the points of the last `ask`, in their order.
        runs : array_like of int, shape (n,), optional
            In place of `points`, the numbers of the runs.

        Raises
        ------
        ValueError
            If a point was never asked for, has too few digits to be told from another, or already
            has another value.

        Examples
        --------
        >>> import multilattice as ml
        >>> learner = ml.Learner({"a": (0, 1), "b": (0, 2)}, rng=0)
        >>> finished = learner.ask(20)[:17]
        >>> learner.tell(finished.sum(axis=1), points=finished)
        >>> learner.missing.tolist()
        [17, 18, 19]
        """
        table = self._runs
        if points is not None and runs is not None:
            raise TypeError("pass points or runs, not both")
        values, points = split_frame(values, points, self.variables)
        with table.lock:
            values, names = told_outputs(values, table.output_names)
            if runs is not None:
                numbers = told_runs(runs)
                rows = told_values(values, len(numbers), "of the runs")
            elif points is not None:
                given = told_points(points, self.variables)
                rows = told_values(values, len(given), "row of points")
                numbers = table.match(given, without_codes(rows, table.failure_codes))
            elif table.last_asked is not None:
                each = "point of the last ask (for a part or another order, pass points)"
                numbers, rows = table.last_asked, told_values(values, len(table.last_asked), each)
            else:
                raise ValueError("values belong to no points yet: call ask first, or pass points")
            table.tell(numbers, without_codes(rows, table.failure_codes))
            if table.outputs is not None:
                table.output_names = names

    def run(
        self,
        f: Callable[..., Any],
        *,
        rtol: float = DEFAULT_RTOL,
        atol: float = 0.0,
        max_samples: int = DEFAULT_MAX_SAMPLES,
        on_failure: OnFailure = "raise",
        adaptive: bool = False,
        vectorized: bool = True,
        executor: Any = None,
        progress: bool | None = None,
    ) -> Approximation:
        """Call a function until the tolerance is met, as `learn` does.

        Every value so far is used, and counts towards `max_samples`. After an exception or Ctrl-C
        the Learner holds every finished sample, and `run` can be called again.

        Parameters
        ----------
        f, rtol, atol, max_samples, on_failure, adaptive, vectorized, executor, progress
            As for `learn`.

        Returns
        -------
        Approximation
            The fit to all runs, with `converged`, `error_estimate` and `history`.

        Examples
        --------
        >>> import multilattice as ml
        >>> learner = ml.Learner({"a": (0, 1), "b": (0, 2)}, rng=0)
        >>> learner.run(lambda x: x[:, 0] * x[:, 1], rtol=1e-3).converged
        True
        """
        options = RunOptions(
            f, rtol, atol, max_samples, on_failure, adaptive, vectorized, executor, progress
        )
        if not self._running.acquire(blocking=False):
            raise RuntimeError("this Learner is running f already, perhaps in another thread")
        try:
            return self._run(options, None)
        finally:
            self._running.release()

    def _resume(self, options: RunOptions, store: Checkpoint, recheck: int) -> Approximation:
        """Run with a checkpoint, whose runs take the place of this new Learner's."""
        runs = runs_to_resume(store, self.variables) or self._runs
        runs.set_failure_codes(self.failure_codes)
        self._start(runs, self._model, self._workers)
        store.begin(options.task(runs.sequence), options.pool, runs.sequence.num_points, recheck)
        return self._run(options, store)

    def _run(self, options: RunOptions, store: Checkpoint | None) -> Approximation:
        runs, budget = self._runs, options.max_samples
        runs.sequence.wants_draws = self._model != "sparse" and not options.needs_lattices
        with (
            self._choosing(adaptive=options.adaptive),
            progress_bar(options.progress, "learning", budget, "samples") as bar,
        ):
            bar.update(min(budget, runs.num_samples))
            task = options.task(runs.sequence)
            runner = Runner(runs, task, options.pool, store, budget, bar.update)
            while True:
                runner.sample_missing()  # Without the lock, since f may look at the Learner.
                with runs.lock:
                    judge = self._judged()
                    if bar.is_shown and judge.steps:
                        bar.show_status(f"error {judge.steps[-1][1].max():.1e}")
                    if outcome := Stopping(judge, options.rtol, options.atol).next_step(
                        runner.room
                    ):
                        self._ran_at = runs.revision
                        self._converged_at = runs.revision if outcome.converged else -1
                        self._fell_short_at = runs.revision if outcome.cause else -1
                        reason = outcome.cause and describe_shortfall(judge, outcome)
                        break
        result = self.approximation
        runner.warn_of_failures()
        if reason:
            warn(reason, ConvergenceWarning)
        return result

    @contextmanager
    def _choosing(self, *, adaptive: bool) -> Iterator[None]:
        """Let the fit so far choose the points of new batches."""
        sequence = self._runs.sequence
        if adaptive:
            sequence.choose = lambda count: best_points(self._runs, count, self._threads)
        try:
            yield
        finally:
            sequence.choose = None

    def _judged(self, advance: Callable[[int], object] = lambda runs: None) -> Judge:
        self._judge.update(advance)
        return self._judge

    def _why_unready(self) -> str:
        runs = self._runs
        if runs.values is None:
            cause = "every run so far has failed" if runs.num_samples else "none has been told yet"
        elif not (has_value := np.isfinite(as_columns(runs.values)).any(axis=0)).all():
            output = int(np.argmin(has_value))
            cause = f"output {runs.output_names[output] if runs.output_names else output} has none"
        else:
            return (
                "the values so far are all at probes, which only judge a fit; tell earlier runs too"
            )
        return f"an approximation needs values, but {cause}"

    def _state(self) -> StoredRuns:
        with self._runs.lock:
            converged = int(self._converged_at == self._runs.revision)
            state = {**state_of(self._runs), "model": self._model, "converged": converged}
            if self.failure_codes:
                state["failure_codes"] = np.array(self.failure_codes)
            return state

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
        self._start(runs_from(state), scalar(state, "model"), state.get("workers"))
        self.failure_codes = state.get("failure_codes", ())
        if check_int("converged", scalar(state, "converged"), 0, 1):
            self._converged_at = self._runs.revision

    def __repr__(self) -> str:
        runs = self._runs
        return (
            f"<Learner of {self.variables.dim} variables: {runs.num_samples:,} samples, "
            f"{len(self.failed):,} failed, {len(self.missing):,} missing>"
        )
