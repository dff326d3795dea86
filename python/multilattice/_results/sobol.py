"""Sobol indices, and their table."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._axes.variables import default_names
from .._base.checks import check_int, require_memory
from .._base.warn import warn
from .bars import index_errors
from .pooling import MOST_QUANTITIES, PooledShares, is_series
from .shares import Shares

MOST_DECIMALS = 4
_EXACT = 1e-12  # A table shows no smaller errors.


class Origin(NamedTuple):
    """What indices know of the approximation that they came from."""

    shares: Shares
    varies: NDArray[np.bool_]
    names: tuple[str, ...]
    groups: dict[str, tuple[str, ...]]
    output_names: tuple[str, ...] | None
    error_estimate: float | NDArray[np.float64] | None = None
    mean_share: NDArray[np.float64] | float = 1.0
    rounding: NDArray[np.float64] | float = math.inf  # The error that an exact constant may have


class _WithOrigin:
    """A slot, so that the fields and the `vars` of the indices are their two arrays."""

    __slots__ = ("_origin",)


@dataclass(frozen=True, eq=False)
class SobolIndices(_WithOrigin):
    """Shares of the variance: a row per variable, then the axes of the outputs.

    `Approximation.sobol_indices` returns them. `print` shows a table, with their errors and the
    digits that those leave, and ``pandas.DataFrame(indices.to_dict())`` makes one with all digits.
    Of more than eight outputs, `print` shows the pooled indices.

    Parameters
    ----------
    first_order : array
        The share that each variable causes alone. It is kept as an attribute.
    total : array
        The share that it causes alone or together with others. It is kept as an attribute.

    Examples
    --------
    >>> import multilattice as ml
    >>> print(ml.Approximation([[1, 0], [1, 1]], [3, 4]).sobol_indices())
    variable  first order   total
    x0             0.3600  1.0000
    x1             0.0000  0.6400
    """

    first_order: NDArray[np.float64]
    total: NDArray[np.float64]

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the variables, in the order of the rows."""
        return default_names(len(self.total)) if self._known is None else self._known.names

    @property
    def groups(self) -> dict[str, tuple[str, ...]]:
        """The members of each group that the variables were given, as in a SALib file."""
        return {} if self._known is None else dict(self._known.groups)

    @property
    def first_order_error(self) -> NDArray[np.float64] | None:
        """How far off `first_order` may be: half-widths at 95 %, or None without an estimate."""
        return self._errors(self.first_order)

    @property
    def total_error(self) -> NDArray[np.float64] | None:
        """The same for `total`."""
        return self._errors(self.total)

    @property
    def second_order(self) -> NDArray[np.float64]:
        """The share of the terms in exactly the variables i and j, at ``[i, j]`` and ``[j, i]``.

        The diagonal is zero.
        """
        origin = self._required("second_order")
        dim, *outputs = self.total.shape
        require_memory(24 * dim * self.total.size, "the second-order indices")
        return np.reshape(origin.shares.pairs() * origin.varies, (dim, dim, *outputs))

    def of(self, *variables: str | int) -> tuple[Any, Any]:
        """Return the first-order and the total index of a group of variables.

        Parameters
        ----------
        *variables : str or int
            Names of variables or of groups, or numbers counted from 0. A name that both have
            means the variable, with a warning; ``"group NAME"`` means the group.

        Returns
        -------
        first_order : float or ndarray
            The share of the variance that the group causes without any other variable, its
            members' interactions included.
        total : float or ndarray
            The share in which any member has a part.

        Examples
        --------
        >>> import multilattice as ml
        >>> p = ml.Approximation([[1, 0, 0], [1, 1, 0], [0, 1, 1]], [1, 1, 2**0.5])
        >>> [float(index.round(6)) for index in p.sobol_indices().of("x0", 1)]
        [0.5, 1.0]
        """
        if not variables:
            raise TypeError("of needs at least one variable")
        origin = self._required("of")
        chosen = [one for v in variables for one in (v if isinstance(v, list | tuple) else [v])]
        members = np.zeros(len(self.total), bool)
        for one in chosen:
            members[self._places(one)] = True
        self._warn_of_shared_names(chosen)
        first_order, total = (
            np.reshape(shares * origin.varies, self.total.shape[1:])[()]
            for shares in origin.shares.group(members)
        )
        return first_order, total

    def to_dict(self) -> dict[Any, dict[str, float]]:
        """Return the indices as a table, which ``pandas.DataFrame`` accepts.

        Returns
        -------
        dict
            The columns "first_order" and "total", each a dict from names to indices. With several
            outputs the keys are pairs of an output's name or number and those words.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Approximation([[0, 1]], [1]).sobol_indices().to_dict()
        {'first_order': {'x0': 0.0, 'x1': 1.0}, 'total': {'x0': 0.0, 'x1': 1.0}}
        """
        table: dict[Any, dict[str, float]] = {}
        for place, output in enumerate(self._output_labels):
            for title in ("first_order", "total"):
                column = np.reshape(getattr(self, title), (len(self.names), -1))[:, place]
                key = title if output is None else (output, title)
                table[key] = dict(zip(self.names, column.tolist(), strict=True))
        return table

    def __str__(self) -> str:
        outputs = self._output_labels
        if is_series(len(outputs)) and self._known is not None:
            return f"{len(outputs):,} outputs, pooled by their variances\n{pooled(self)}"
        shown = outputs[:MOST_QUANTITIES]
        titles = ["" if one is None else f"output {printable(str(one))}\n" for one in shown]
        tables = map(_aligned, self._tables(range(len(shown))))
        more = [f"and {len(outputs) - len(shown):,} more"] * (len(shown) < len(outputs))
        return "\n\n".join([*map(str.__add__, titles, tables), *more])

    def _tables(self, places: Iterable[int]) -> list[list[list[str]]]:
        """Return the cells of the tables of some outputs."""
        # Groups come last, unless each is only another word for one variable.
        groups = {name: own for name, own in self.groups.items() if own and own != (name,)}
        labels = [*self.names, *(f"group {name}" for name in groups)]
        rows = [
            *zip(self.first_order, self.total, strict=True),
            *(self.of(*map(self.names.index, own)) for own in groups.values()),
        ]
        shares = np.reshape(rows, (len(rows), 2, -1))
        errors = self._errors(np.array(rows))
        errors = np.zeros(shares.shape) if errors is None else errors.reshape(shares.shape)
        return [_cells(labels, shares[..., place], errors[..., place]) for place in places]

    def __reduce__(self) -> tuple[Any, ...]:
        arrays = self.first_order, self.total
        return (
            (SobolIndices, arrays) if self._known is None else (with_origin, (*arrays, self._known))
        )

    @property
    def _known(self) -> Origin | None:
        return getattr(self, "_origin", None)

    @property
    def _output_labels(self) -> list[str | int | None]:
        if np.ndim(self.total) == 1:
            return [None]
        names = None if self._known is None else self._known.output_names
        return list(names or range(np.size(self.total[0])))

    def _required(self, what: str) -> Origin:
        if self._known is None:
            raise ValueError(
                f"{what} needs indices from Approximation.sobol_indices(); "
                "these hold first_order and total alone"
            )
        return self._known

    def _places(self, variable: Any) -> list[int]:
        names, groups = self.names, self.groups
        if not isinstance(variable, str):
            return [check_int("a variable's number", variable, 0, len(names) - 1)]
        if variable in names:
            return [names.index(variable)]
        group = variable if variable in groups else variable.removeprefix("group ")
        if group not in groups:
            known = ", ".join(map(repr, [*names, *groups][:30]))
            raise ValueError(f"no variable or group is named {variable!r}; there are {known}")
        return [names.index(name) for name in groups[group]]

    def _warn_of_shared_names(self, chosen: list[Any]) -> None:
        """Warn if the group of a chosen variable's name would give other indices."""
        names, groups = self.names, self.groups
        for name in [one for one in chosen if isinstance(one, str) and one in groups]:
            others = {place for one in chosen if one != name for place in self._places(one)}
            if others.union(self._places(name)) != others.union(map(names.index, groups[name])):
                warn(
                    f"{name!r} names a variable and a group, and the variable was taken; write "
                    f"{f'group {name}'!r} for the group, or {names.index(name)} for the variable"
                )

    def _errors(self, indices: NDArray[np.float64]) -> NDArray[np.float64] | None:
        origin = self._known
        if origin is None or origin.error_estimate is None:
            return None
        errors, shape = np.ravel(origin.error_estimate), self.total.shape[1:]
        with np.errstate(all="ignore"):
            shares = np.where(origin.varies, errors / origin.shares.deviation, 0)
        # A constant that is only the best of bad fits says nothing of any variable.
        is_unknown = ~origin.varies & (errors > origin.rounding)
        shares = np.where(is_unknown, 1, np.minimum(shares, 1))
        return index_errors(indices, shares.reshape(shape), np.asarray(origin.mean_share))


def with_origin(
    first_order: NDArray[np.float64], total: NDArray[np.float64], origin: Origin
) -> SobolIndices:
    """Make indices that can tell of pairs and groups."""
    indices = SobolIndices(first_order, total)
    object.__setattr__(indices, "_origin", origin)
    return indices


def pooled(indices: SobolIndices) -> SobolIndices:
    """Return the shares of the outputs' summed variance, as if they were one function."""
    origin, dim = indices._required("pooling"), len(indices.total)
    if indices.total.ndim == 1:
        return indices
    shares = PooledShares(origin.shares, origin.varies)
    error, mean_share = None, 1.0
    if origin.error_estimate is not None:
        errors = np.ravel(origin.error_estimate)
        # The rounding of a huge constant says nothing of the outputs that vary.
        errors = np.where(origin.varies | (errors > origin.rounding), errors, 0) / shares.unit
        error = float(np.hypot.reduce(errors))
        if 0 < error < math.inf:
            mean_share = float(np.hypot.reduce(np.ravel(origin.mean_share) * errors) / error)
    varies, names = shares.deviation > 0, (origin.names, origin.groups, None)
    first_order, total = (
        np.reshape(own, (dim, -1)) @ shares.weights for own in (indices.first_order, indices.total)
    )
    return with_origin(first_order, total, Origin(shares, varies, *names, error, mean_share, 0.0))


def _cells(
    labels: list[str], shares: NDArray[np.float64], errors: NDArray[np.float64]
) -> list[list[str]]:
    """It shows two digits of the largest error, and rounds the errors up."""
    largest = float(errors.max())
    decimals = min(1 - math.floor(math.log10(largest + 1e-300)), MOST_DECIMALS)
    decimals = max(decimals, 2)
    cells = np.char.mod(f"%.{decimals}f", shares)
    if largest > _EXACT:
        rounded = np.ceil(errors * 10**decimals) / 10**decimals
        cells = np.char.add(cells, np.char.mod(f" ± %.{decimals}f", rounded))
    rows = [[printable(label), *own] for label, own in zip(labels, cells.tolist(), strict=True)]
    return [["variable", "first order", "total"], *rows]


def _aligned(rows: list[list[str]]) -> str:
    width, first, last = (max(map(_width, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        f"{name}{' ' * (width - _width(name))}  {a:>{first}}  {b:>{last}}" for name, a, b in rows
    )


def printable(text: str) -> str:
    """Quote a name that would break its line or steer the terminal."""
    breaks = any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in text)
    return (
        repr(text) if breaks or "\ufffe" in text or "\uffff" in text else text
    )  # XML has neither.


def _width(text: str) -> int:
    """Count a terminal's cells: East Asian letters take two, and marks on a letter none."""
    letters = [c for c in text if unicodedata.category(c) not in ("Mn", "Me", "Cf")]
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in letters)
