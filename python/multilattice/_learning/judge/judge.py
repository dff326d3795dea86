"""The judge of a table of runs. What it says is a pure function of the plan and the values."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._axes.quantiles import Floats
from ..._base.checks import as_columns
from ..._results.expansion import Expansion, Fit
from ..._results.mixed import Piece, assembled
from ..._results.series import SeriesExpansion
from ..._sampling.chunks import Chunk
from ..models import MODELS
from ..models.model import Examples, Problem
from ..points.point_set import PointSet
from ..runs import MISSING, Runs
from . import tuning
from .baselines import Spread
from .contest import Contest
from .held_out import side_by_side
from .steps import Section, sections, steps


@dataclass(frozen=True)
class Verdict:
    """The best fit of each output, and its L2 errors under the distributions, by flat output."""

    expansion: Expansion
    errors: Floats
    # The parts of `errors` that lie beyond the nodes, and between them and each end: (dim, 2, ...)
    tail_errors: Floats
    end_errors: Floats
    margins: Floats  # How far below a tolerance each error must be to meet it
    reach: Floats  # How much harder the distributions are to predict than given runs
    held_out: NDArray[Any]


class Judge:
    """Follows the runs batch by batch. Outputs with the same gaps share a contest."""

    def __init__(self, runs: Runs, model: str, workers: int) -> None:
        self.runs, self.model, self._workers = runs, model, workers
        # After each batch that the models took: the runs with a value, and the estimated errors
        self.steps: list[tuple[int, Floats]] = []
        self._contests: list[tuple[Contest, NDArray[np.intp]]] = []  # Each with its outputs
        self._order = np.zeros(0, np.intp)  # From the contests' outputs to all
        self._layout: tuple[bool, bool, list[list[int]]] | None = None
        self._taken: list[Section] = []
        self._revision = self._samples = 0
        self._verdict: Verdict | None = None

    def update(self, advance: Callable[[int], object] = lambda runs: None) -> None:
        """Take in every batch up to the last from which a run has come back."""
        runs = self.runs
        if self._revision == runs.revision or runs.values is None:
            return
        columns, taken = self.columns, self._taken
        is_open = self.model == "auto" or self._copies_terms
        layout = (is_open, np.iscomplexobj(columns), _groups_of_outputs(np.isfinite(columns)))
        last = len(runs.status) - 1 - int(np.argmax(runs.status[::-1] != MISSING))
        due = sections(runs.sequence, last)
        seen = max((section.stop for section in taken), default=0)
        is_changed = runs.first_change(self._revision) < seen or due[: len(taken)] != taken
        if layout != self._layout or is_changed:
            self._begin(*layout)
        self._layout = self._verdict = None  # An interrupted contest is of no more use.
        for section in due[len(self._taken) :]:
            values = columns[section.start : section.stop]
            for at in steps(runs.sequence, section, values):
                self._take(section, at, values[at.rows])
                advance(len(at))
            self._taken.append(section)
        self._layout, self._revision = layout, runs.revision

    @property
    def is_ready(self) -> bool:
        """Whether each output has a value to fit."""
        return bool(self._contests) and all(len(contest.lineup) for contest, _ in self._contests)

    @property
    def is_full(self) -> bool:
        """Whether the model can take no more runs."""
        return all(contest.is_full for contest, _ in self._contests)

    @property
    def spread(self) -> Spread:
        fields = zip(*(contest.spread for contest, _ in self._contests), strict=True)
        return Spread(*map(self._in_order, fields))

    @property
    def num_probes(self) -> int:
        """The number of probes at which every output has a value."""
        return min(contest.num_probes for contest, _ in self._contests)

    @property
    def columns(self) -> NDArray[Any]:
        """The values of all runs, with a column per output."""
        assert self.runs.values is not None
        return as_columns(self.runs.values)

    def of_other(self, values: NDArray[Any], model: str) -> Judge:
        """Return the judge of other values at the first of the same points."""
        other = Judge(Runs(self.runs.sequence), model, self._workers)
        other.runs.put(Chunk(0, values))
        other.update()
        return other

    def surprising_runs(self) -> NDArray[np.intp]:
        """Return the few runs of each batch that the fits before it missed by most."""
        return np.unique(np.concatenate([runs for c, _ in self._contests for runs in c.surprises]))

    def shocking_runs(self) -> NDArray[np.intp]:
        """Return those that were missed by far more than the rest of their batch."""
        return np.unique(np.concatenate([runs for c, _ in self._contests for runs in c.shocks]))

    def verdict(self) -> Verdict:
        """Finish the fits that may win, and judge them on the probes as well."""
        if self._verdict is None:
            count, dim = len(self._order), self.runs.sequence.variables.dim
            errors, tails, noise, margins, reach = np.zeros((5, count))
            ends, pieces, pairs = np.zeros((dim, 2, count)), [], []
            for contest, places in self._contests:
                reach[places] = contest.reach()
                for finalist, won in contest.winners(reach[places]):
                    own, fit = places[won], finalist.expansion
                    errors[own], ends[..., own] = (
                        finalist.errors[won],
                        finalist.end_errors[..., won],
                    )
                    margins[own] = 1 if isinstance(fit, SeriesExpansion) else tuning.KERNEL_MARGIN
                    tails[own], noise[own] = fit.tail_error[won], fit.error[won]
                    fit = fit.select(won, noise[own]) if len(won) < len(places) else fit
                    if self._copies_terms and fit.model != "sparse":
                        fit, errors[own] = _as_terms(fit, errors[own], self.spread.sizes[own])
                    pieces.append(Piece(fit, own))
                    pairs.append((finalist.held_out[..., won], own))
            expansion = assembled(pieces, noise.reshape(self.runs.outputs or ()))
            errors = np.fmin(errors, np.finfo(float).max)
            self._verdict = Verdict(
                expansion, errors, tails, ends, margins, reach, side_by_side(pairs)
            )
        return self._verdict

    @property
    def _copies_terms(self) -> bool:
        """The sparse model fits lattices alone. Elsewhere it stands for the best fit's terms."""
        sequence = self.runs.sequence
        return self.model == "sparse" and sequence.num_draws + sequence.num_given > 0

    def _in_order(self, parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
        """Join an array of each contest into one for all outputs."""
        return np.asarray(np.concatenate(parts)[self._order])

    def _begin(self, is_open: bool, is_complex: bool, groups: list[list[int]]) -> None:
        sequence = self.runs.sequence
        kinds = list(MODELS.values()) if is_open else [MODELS[self.model]]
        if is_open and len(groups) > tuning.MOST_COSTLY_CONTESTS:
            kinds = [kind for kind in kinds if not kind.is_costly]
        problem = Problem(
            sequence.variables, sequence.torus, 1, is_complex, len(kinds) == 1, self._workers
        )
        self._contests = [
            (Contest(kinds, replace(problem, outputs=len(group))), np.array(group))
            for group in groups
        ]
        self._order = np.argsort(np.concatenate(groups))
        self.steps, self._taken, self._samples = [], [], 0

    def _take(self, section: Section, at: PointSet, values: NDArray[np.inexact]) -> None:
        is_known, is_probe = np.isfinite(values), section.batch and section.batch.is_probe
        for contest, places in self._contests:
            if (own := is_known[:, places[0]]).any():
                runs = Examples(at[own], np.ascontiguousarray(values[own][:, places]))
                if is_probe:
                    contest.add_probes(runs)
                else:
                    contest.add(runs, section.start)
        self._samples += int(np.count_nonzero(is_known.any(axis=1)))
        if not is_probe and is_known.any() and self.is_ready:
            errors = self._in_order([contest.errors for contest, _ in self._contests])
            self.steps.append((self._samples, errors))


def _as_terms(fit: Fit, errors: Floats, sizes: Floats) -> tuple[Fit, Floats]:
    """Return the terms that matter beside the errors, and the errors of those."""
    terms, lost = fit.truncated(1e-3 * np.minimum(errors, sizes).min() + 1e-300)
    return terms, np.hypot(errors, lost)


def _groups_of_outputs(is_known: NDArray[np.bool_]) -> list[list[int]]:
    """Return the outputs, grouped by the runs at which they have a value."""
    groups: dict[bytes, list[int]] = {}
    for output, column in enumerate(is_known[is_known.any(axis=1) != is_known.all(axis=1)].T):
        groups.setdefault(column.tobytes(), []).append(output)
    return list(groups.values())
