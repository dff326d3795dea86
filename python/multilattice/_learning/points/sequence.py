"""The points of a study, in the order in which they are drawn. Only given ones depend on f."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._axes.kinds import Axis
from ..._axes.maps import NODE_SCORE
from ..._axes.spreading import reaching
from ..._axes.variables import Variables
from ..._base.checks import check_int
from ..._designs.lattice import Lattice
from ..._sampling.chunks import points_at
from .draws import draws
from .point_set import PointSet

MAX_BATCHES = 10_000
MAX_PROBES = 2**16  # In one batch
MOST_PROBES = 512  # That a study takes for one estimate
# That a study of one lattice, or of two, takes in any case
PROBES_OF_ONE, PROBES_OF_TWO = 8, 3
DRAWS, GIVEN, CUT = -(2**20), -(2**40), -(2**41)
# A study with a distribution starts with so many draws, by its variables, or with twice as many if
# that ends it. Lattices win from an error of about 1e-4 down, and sooner in few variables.
DRAWS_BY_DIM, MOST_DRAWN_DIM = (64, 256, 512), 100
# Points are chosen in batches of so many: half as many gain nothing. A kernel holds only so many.
FEWEST_CHOSEN, MOST_CHOSEN = 20, 2048
TWINS = 0
TWIN_PAIRS = 16
# As a share of a variable's range: too close for a smooth residual to differ, and far enough for
# values that were rounded to a few digits.
TWIN_DISTANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Batch:
    """Consecutive points, from one entry of a plan.

    A positive entry is the size of a lattice. A negative one counts *probes*, which follow the
    variables' distribution and only judge a fit. Zero means *twins*: pairs of close probes.
    DRAWS - n means the next n *draws*, which lie where the variables have mass, and are fitted.
    GIVEN - n means n points that are stored: the user's own, or ones that were chosen adaptively.
    CUT - n drops the last n points of the batch before, which nobody had asked for.
    """

    entry: int
    start: int
    stop: int
    given: NDArray[np.float64] | None = None

    @property
    def is_probe(self) -> bool:
        return DRAWS < self.entry <= 0

    @property
    def is_drawn(self) -> bool:
        return GIVEN < self.entry < DRAWS


class PointSequence:
    """Draws, and then lattices of growing size, with probes among them. `plan` restores it."""

    wants_draws = True  # Until the first lattice, if a variable is not uniform
    # If set, it returns so many points for the next batch, or None while it knows too little.
    choose: Callable[[int], NDArray[np.float64] | None] | None = None
    threads = 0  # For choosing generators; 0 means every core.

    def __init__(
        self,
        variables: Variables,
        seed: int,
        plan: Iterable[int] = (),
        given: NDArray[np.float64] | None = None,
    ) -> None:
        self.variables, self.seed = variables, check_int("seed", seed, 0, 2**64 - 1)
        self.torus = _core.Torus(variables.periodic.tolist(), self.seed)
        self.batches: list[Batch] = []
        self._lattices: dict[int, Lattice] = {}
        self._drawings: dict[int, tuple[NDArray[np.float64], ...]] = {}
        given = np.empty((0, variables.dim)) if given is None else given
        for entry in plan:
            if entry <= CUT:
                self.cut(check_int("the points before a cut", self.num_points + entry - CUT, 1))
            elif entry <= GIVEN:
                count = check_int("a plan's given points", GIVEN - entry, 1, len(given))
                self.add_given(given[:count])
                given = given[count:]
            else:
                least = -MAX_PROBES + (DRAWS if entry < DRAWS else 0)
                self._append(check_int("an entry of the plan", entry, least, 2**27))
        if len(given):
            raise ValueError("there are more given points than the plan has")

    @property
    def plan(self) -> tuple[int, ...]:
        entries = []
        for batch in self.batches:
            dropped = self._count(batch.entry) - (batch.stop - batch.start)
            entries += [batch.entry, CUT - dropped] if dropped else [batch.entry]
        return tuple(entries)

    @property
    def given(self) -> NDArray[np.float64]:
        """All the points that the plan does not make."""
        parts = [batch.given for batch in self.batches if batch.given is not None]
        return np.concatenate([np.empty((0, self.variables.dim)), *parts])

    @property
    def num_given(self) -> int:
        return sum(len(batch.given) for batch in self.batches if batch.given is not None)

    @property
    def num_points(self) -> int:
        return self.batches[-1].stop if self.batches else 0

    @property
    def step(self) -> int:
        """About how many points the next batch has, given room."""
        usual = self.torus.step(self._sizes())
        loose = self.num_draws + self.num_given
        if self._chooses:
            return max(FEWEST_CHOSEN, self.num_points // 4)
        return usual if self._sizes() else max(usual, min(3 * loose // 10, MAX_PROBES // 2))

    @property
    def num_draws(self) -> int:
        return sum(batch.stop - batch.start for batch in self.batches if batch.is_drawn)

    def grow(self, room: int | None = None) -> bool:
        """Add a batch of at most `room` points. False if that is too little to be worth one."""
        if self._draws_next(room):
            count = self.step if room is None or 5 * room > 7 * self.step else room
            if count > 0:
                self.add_loose(count)
            return count > 0
        size = self.torus.next_size(
            self._sizes(), 2**62 if room is None else min(max(room, 0), 2**62)
        )
        if size is not None:
            self._append(size)
        return size is not None

    def probes_owed(self, more: int) -> int:
        """Return how many of the next `more` points should be probes, although no tolerance asks.

        Few nodes lie where several distributions have their mass together, so an estimate from
        nodes alone can be a hundred times too small. And a fit of one lattice alone may have
        taken other terms for the true ones, which are the same at all its nodes. By chance that
        befalls two lattices as well.
        """
        if self.num_draws or self.num_given or self._draws_next(more):
            return 0  # The draws judge the fits of lattices.
        total, first = self.num_points + more, self.torus.step([])
        wanted = min(total // 4, PROBES_OF_ONE)
        if any(axis.is_random for axis in self.variables.free_axes):
            wanted = max(wanted, min(total // 10, 20), min(total // 25, MOST_PROBES))
        elif len(self.variables.free) == 1 or total > 2.5 * first:
            return 0
        elif total > 1.5 * first:
            wanted = PROBES_OF_TWO
        taken = sum(batch.stop - batch.start for batch in self.batches if batch.is_probe)
        return min(max(wanted - taken, 0), more)

    def extend(self, count: int | None) -> None:
        """Add `count` points or slightly fewer, or one step of growth, with the probes owed.

        Small lattices fit badly, so a count far below a step adds a whole step.
        """
        owed = self.probes_owed(self.step if count is None else count)
        if count is None:
            self.grow()
        elif count > owed:
            end = self.num_points + count - owed
            if 2 * (count - owed) < self.step or not self.grow(count - owed):
                self.grow()
            while self.grow(end - self.num_points):
                pass
        if owed:
            self.add_probes(owed)

    def spend(self, room: int, probes: int = 0) -> bool:
        """Add a batch that leaves room for so many probes, or those owed; or else these."""
        probes = min(max(probes, self.probes_owed(room)), room)
        if self.grow(room - probes):
            return True
        if probes:
            self.add_probes(probes)
        return probes > 0

    def add_probes(self, count: int) -> None:
        self._append(-count)

    def add_twins(self) -> None:
        self._append(TWINS)

    def add_given(self, points: NDArray[np.float64]) -> None:
        if self.batches and (earlier := self.batches[-1].given) is not None:
            self._replace_given(np.concatenate([earlier, points]))
        else:
            self._append(GIVEN - len(points), points)

    def add_loose(self, count: int) -> None:
        """Add chosen points as far as that goes, and draws for the rest."""
        wanted = min(count, MOST_CHOSEN - self.num_points)
        if self.choose and wanted > 0 and (chosen := self.choose(wanted)) is not None:
            self.add_given(chosen)
            count -= len(chosen)
        for start in range(0, count, MAX_PROBES):
            self._append(DRAWS - min(count - start, MAX_PROBES))

    def cut(self, count: int) -> None:
        """Keep only the first points."""
        self.batches = [batch for batch in self.batches if batch.start < count]
        self._drawings = {start: d for start, d in self._drawings.items() if start < count}
        if self.num_points > count:
            last = self.batches[-1]
            if last.given is None:
                self.batches[-1] = replace(last, stop=count)
            else:
                self._replace_given(last.given[: count - last.start])

    def point_set(self, batch: Batch, rows: NDArray[np.intp]) -> PointSet:
        """Return some rows of a batch as the models take them."""
        if batch.entry > 0:
            return PointSet(self.variables, self.lattice(batch.entry), rows)
        points, log_ratios = self._drawn(batch)
        return PointSet(self.variables, points, rows, log_ratios)

    def lattice(self, size: int) -> Lattice:
        """Return the lattice of a plan's entry. Its samples are the nodes from j = 1 on."""
        if size not in self._lattices:
            torus = self.torus
            generator = np.array([torus.generator(size, self.threads)])
            native = _core.Lattice(generator, [size], torus.shift(size))
            self._lattices[size] = Lattice._from_native(native)
        return self._lattices[size]

    def points(self, start: int, stop: int) -> NDArray[np.float64]:
        """Return the points `start` to `stop` - 1, with a column for each variable."""
        first = bisect.bisect_right(self.batches, start, key=lambda batch: batch.stop)
        parts = [
            self._points_of(batch, max(start - batch.start, 0), min(stop, batch.stop) - batch.start)
            for batch in self.batches[first:]
            if batch.start < stop
        ]
        if len(parts) == 1:
            return parts[0]
        return np.concatenate([np.empty((0, self.variables.dim)), *parts])

    def points_of(self, runs: NDArray[np.intp]) -> NDArray[np.float64]:
        """Return the points at any places."""
        return points_at(self.points, self.variables.dim, runs)

    def _points_of(self, batch: Batch, start: int, stop: int) -> NDArray[np.float64]:
        if batch.entry > 0:
            return self.variables.points(self.lattice(batch.entry).nodes(1 + start, 1 + stop))
        points = self._drawn(batch)[0] if batch.given is None else batch.given
        return points[start:stop].copy()

    def _drawn(self, batch: Batch) -> tuple[NDArray[np.float64], ...]:
        """Return a batch of draws or probes, and the logarithms of their weights."""
        if batch.start not in self._drawings:
            self._drawings[batch.start] = self._draw(batch)
        return self._drawings[batch.start]

    def _draw(self, batch: Batch) -> tuple[NDArray[np.float64], ...]:
        variables, count = self.variables, self._count(batch.entry)
        before = sum(b.stop - b.start for b in self.batches if b.is_drawn and b.start < batch.start)
        if batch.is_drawn:
            return draws(variables, self.seed, before, before + count)
        # NumPy keeps the raw stream of a bit generator the same from release to release.
        bits = np.random.PCG64([self.seed, batch.start]).random_raw((count, len(variables.free)))
        quantiles, log_ratios = ((bits >> np.uint64(12)) + 0.5) * 2.0**-52, np.zeros(count)
        if batch.entry == TWINS:
            inwards = np.sign(0.5 - quantiles[::2])
            quantiles[1::2] = quantiles[::2] + inwards * TWIN_DISTANCE * (0.5 + quantiles[1::2])
        elif before:  # Unlike nodes, draws seldom near the end of a range.
            quantiles, log_ratios = reaching(quantiles, ~variables.periodic, NODE_SCORE)
        return variables.draw(quantiles), log_ratios

    @property
    def _chooses(self) -> bool:
        return self.choose is not None and self.num_points < MOST_CHOSEN

    def _draws_next(self, room: int | None) -> bool:
        axes, given = self.variables.free_axes, self.num_given
        # No lattice keeps to the values of a discrete variable.
        if any(axis.is_discrete for axis in axes) or self._chooses:
            return True
        if self._sizes() or not self.wants_draws or (len(axes) > MOST_DRAWN_DIM and not given):
            return False
        # Lattices start from nothing, so they wait until they can outgrow the given runs.
        usual = max(DRAWS_BY_DIM[min(len(axes), len(DRAWS_BY_DIM)) - 1], given)
        is_due = self.num_draws < usual or (room is not None and self.num_draws + room <= 2 * usual)
        return is_due and bool(given or self.num_draws or not all(map(_is_uniform, axes)))

    def _count(self, entry: int) -> int:
        if entry >= 0:
            return self.torus.samples_on(entry) if entry else 2 * TWIN_PAIRS
        return (GIVEN if entry < GIVEN else DRAWS if entry < DRAWS else 0) - entry

    def _sizes(self) -> list[int]:
        return [batch.entry for batch in self.batches if batch.entry > 0]

    def _append(self, entry: int, given: NDArray[np.float64] | None = None) -> None:
        if len(self.batches) == MAX_BATCHES:
            raise ValueError(f"a study has at most {MAX_BATCHES:,} batches of points")
        if entry > 0 and (entry < 3 or not _core.is_prime(entry) or entry in self._sizes()):
            raise ValueError(f"a plan's lattices have distinct odd prime sizes, unlike {entry}")
        self.batches.append(
            Batch(entry, self.num_points, self.num_points + self._count(entry), given)
        )

    def _replace_given(self, points: NDArray[np.float64]) -> None:
        """In one step, since workers read the batches without a lock, and Ctrl-C may come."""
        start = self.batches[-1].start
        self.batches[-1] = Batch(GIVEN - len(points), start, start + len(points), points)

    def __getstate__(self) -> dict[str, Any]:
        # The lattices go along, so that a worker need not choose their generators again.
        for size in self._sizes():
            self.lattice(size)
        return {
            name: value for name, value in vars(self).items() if name not in ("torus", "choose")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.torus = _core.Torus(self.variables.periodic.tolist(), self.seed)


def _is_uniform(axis: Axis) -> bool:
    if not axis.is_random:
        return True
    u, (low, high) = np.array([0.05, 0.3, 0.8]), axis.box
    return bool(np.allclose((axis.draw(u) - low) / (high - low), u, atol=1e-3))
