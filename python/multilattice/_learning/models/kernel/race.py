"""Members compete by their evidence, and those that fall behind get no more work."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ...._axes.quantiles import Floats
from ...._results.kernel_sums import SPECTRAL, Centres
from . import tuning
from .members import Member, Target, fresh_kinds, tuned

# One component's members, each with the name of its target: a scale, and a choice of features
Field: TypeAlias = list[tuple[Hashable, Member]]


@dataclass(frozen=True)
class Race:
    """One round on the same runs. If it `is_open`, fresh members start for every target."""

    centres: list[Centres]
    is_open: bool
    workers: int
    is_first: bool = False

    def run(
        self, targets: Sequence[Mapping[Hashable, Target]], earlier: Sequence[Field]
    ) -> list[Field]:
        """Return each component's best members, of which the first has the least loss."""
        fields, are_open = [], []
        for own, field in zip(targets, earlier, strict=True):
            fields.append(
                [
                    (name, replace(member.without_idle_terms(), target=own[name]))
                    for name, member in field
                    if name in own
                ]
            )
            are_open.append(self.is_open or not fields[-1])
            for kind in fresh_kinds(self.centres[0]) * are_open[-1]:
                fields[-1] += [(name, Member.fresh(target, kind)) for name, target in own.items()]
        is_open = any(are_open)
        if is_open:
            fields = [
                _leading(field, tuning.FINALISTS) for field in self._tuned(fields, tuning.SCREENING)
            ]
        fields = self._tuned(fields, tuning.SECOND_HEAT if is_open else tuning.WARM)
        fields = [_survivors(field) for field in fields]

        def more_terms(member: Member) -> Member | None:
            may_pay = member.directions == SPECTRAL and (is_open or len(member.terms) > 0)
            return member.with_more_terms() if may_pay else None

        richer = fields
        for _ in range(tuning.TERM_ROUNDS if is_open else 1):
            richer = self._tuned(richer, tuning.AFTER_TERMS, more_terms)
            fields = [
                [min(pair, key=lambda entry: entry[1].loss) for pair in zip(*both, strict=True)]
                for both in zip(fields, richer, strict=True)
            ]
        return [_in_the_running(field) for field in fields]

    def screened(self, targets: Sequence[Target]) -> list[Member]:
        """Return a quick fit of each."""
        fresh = [Member.fresh(target, tuning.DIRECTIONS) for target in targets]
        return tuned(fresh, self._effort(tuning.SCREENING), self.workers)

    def _tuned(
        self,
        fields: list[Field],
        evaluations: int,
        start: Callable[[Member], Member | None] = lambda member: member,
    ) -> list[Field]:
        """Members without a start stay as they are."""
        starts = {m: new for field in fields for _, m in field if (new := start(m)) is not None}
        order = sorted(starts, key=lambda member: member.directions)  # The slowest go first.
        fits = tuned([starts[m] for m in order], self._effort(evaluations), self.workers)
        better = dict(zip(order, fits, strict=True))
        return [[(name, better.get(member, member)) for name, member in field] for field in fields]

    def _effort(self, evaluations: int) -> int:
        """Large problems get fewer evaluations, which start from those of the smaller ones."""
        runs, width = self.centres[0].table.shape
        by_work = (tuning.FULL_EFFORT_WORK / (runs**2 * width)) ** 0.5
        share = min(tuning.FULL_EFFORT_RUNS / runs, by_work) * tuning.FIRST_EFFORT**self.is_first
        return max(int(evaluations * min(1, share)), 4)


def blend(field: Field) -> tuple[Hashable, list[tuple[Member, float]], Floats]:
    """Return the best target, its members with their shares, and their leave-one-out misses."""
    name = field[0][0]
    members = [member for own, member in field if own == name]
    shares = _shares(members)
    shares = np.where(shares < tuning.LEAST_WEIGHT, 0, shares)
    shares /= shares.sum()
    misses = shares @ np.array([member.left_out for member in members])
    return name, [(m, s) for m, s in zip(members, shares.tolist(), strict=True) if s], misses


def _shares(members: list[Member]) -> Floats:
    losses = np.array([member.loss for member in members])
    shares = np.exp(tuning.WEIGHT_POWER * (losses.min() - losses) / len(members[0].weights))
    return np.asarray(shares / shares.sum())


def _ranked(field: Field) -> Field:
    return sorted(field, key=lambda entry: entry[1].loss)


def _leading(field: Field, count: int) -> Field:
    """Keep so many members of each kind."""
    ranked = _ranked(field)
    kinds = [member.directions for _, member in ranked]
    return [entry for i, entry in enumerate(ranked) if kinds[:i].count(kinds[i]) < count]


def _survivors(field: Field) -> Field:
    """Keep the best member of each kind, both among all and for the best target."""
    best = _ranked(field)[0][0]
    own = [entry for entry in field if entry[0] == best]
    return list(dict.fromkeys(_leading(field, 1) + _leading(own, 1)))


def _in_the_running(field: Field) -> Field:
    ranked = _ranked(field)
    last = ranked[0][1].loss + tuning.LOST + tuning.LOST_PER_RUN * len(ranked[0][1].weights)
    return [entry for entry in ranked if entry[1].loss <= last]
