"""The points of a recovery, by number, and what a checkpoint keeps so that they never change."""

from __future__ import annotations

import bisect
import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _core
from .._axes.quantiles import Floats
from .._axes.variables import Variables
from .._base.checks import check_int
from .._sampling.checkpoint import MANIFEST, Checkpoint
from .box import FrequencyBox

PROBLEM_KEYS = ("variables", "max_frequency", "seed", "rounds")
# The probes are numbered apart from the rounds, so where a run stops to confirm moves no point.
FIRST_PROBE = 2**61
END_OF_PROBES = 2**62

_shifted_lattices = functools.lru_cache(maxsize=2)(_core.ShiftedLattices)


class RecoveryPoints:
    """The nodes of the rounds, and from FIRST_PROBE on random twins. It is small to pickle."""

    def __init__(self, box: FrequencyBox, seed: int) -> None:
        self.box, self._seed = box, seed
        self.plans: list[tuple[int, ...]] = []  # A lattice's size, the base, and the digits
        self.edges = [0]

    def add_round(self, plan: Sequence[int]) -> None:
        size, _, digits = plan
        self.plans.append(tuple(plan))
        self.edges.append(self.edges[-1] + size * (digits + 1))

    def lattices(self, number: int) -> _core.ShiftedLattices:
        seed = (self._seed + number + 1) % 2**64
        return _shifted_lattices(self.box.reach, self.plans[number], seed)

    def __call__(self, start: int, stop: int) -> Floats:
        turns = self._twins(start, stop) if start >= FIRST_PROBE else self._nodes(start, stop)
        variables = self.box.variables
        if (variables.box == (0, 1)).all():
            return turns
        return variables.points(turns[:, variables.free])

    def _nodes(self, start: int, stop: int) -> Floats:
        number = bisect.bisect_right(self.edges, start) - 1
        first, last = self.edges[number : number + 2]
        nodes = self.lattices(number).nodes(start - first, min(stop, last) - first)
        return nodes if stop <= last else np.concatenate([nodes, self._nodes(last, stop)])

    def _twins(self, start: int, stop: int) -> Floats:
        """Between twins a wave turns by a degree at most, but noise and rounding differ."""
        start, stop, dim = start - FIRST_PROBE, stop - FIRST_PROBE, len(self.box.reach)
        first, last = start // 2, (stop + 1) // 2
        stream = np.random.PCG64(self._seed)
        stream.advance(2 * dim * first)
        turns = (stream.random_raw((last - first, 2, dim)) >> np.uint64(11)) * 2.0**-53
        gap = 2.0 ** -(8 + math.isqrt(sum(k * k for k in self.box.reach)).bit_length())
        turns[:, 1] = (turns[:, 0] + gap * (2 * turns[:, 1] - 1) + 1) % 1
        return np.array(turns.reshape(-1, dim)[start - 2 * first : stop - 2 * first])

    def describe(self) -> dict[str, Any]:
        """Return what decides the points, as JSON types."""
        return {
            "variables": self.box.variables.describe(),
            "max_frequency": list(self.box.reach),
            "seed": self._seed,
            "rounds": [list(plan) for plan in self.plans],
        }


def points_to_resume(store: Checkpoint, wanted: RecoveryPoints) -> RecoveryPoints:
    """Return the stored points, if there are any. Refuses those of another box."""
    problem, box = store.problem, wanted.box
    if problem is None:
        return wanted
    if problem["max_frequency"] != list(box.reach):
        raise store.refusal("was made for other variables or another max_frequency")
    try:
        variables = Variables.from_description(problem["variables"])
        points = RecoveryPoints(box, check_int("seed", problem["seed"], 0, 2**64 - 1))
        for number, plan in enumerate(problem["rounds"]):
            points.add_round([check_int("a round", entry, 1, 2**62) for entry in plan])
            points.lattices(number)
    except (TypeError, ValueError) as error:
        raise store.refusal(f"has a damaged {MANIFEST}") from error
    if next(store.read(points.edges[-1], FIRST_PROBE), None) is not None:
        raise store.refusal(f"has a damaged {MANIFEST}")
    if not variables.matches(box.variables):
        raise store.refusal("was made for other variables")
    return points
