"""The result of `learn`, `approximate` and `fit`, and what can be read from it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._axes.reduction import Reduction
from .._axes.variables import Variables, as_variables, periodic_variables
from .._base.checks import (
    as_columns,
    as_points,
    check_domain,
    check_real,
    coefficient_array,
    first_entry,
    read_only,
    require_memory,
    resolve_workers,
)
from .._base.warn import warn
from .._designs.index_set import IndexSet, as_index_set
from .._designs.lattice import Lattice
from . import bars, derived, sobol
from .chances import Chances
from .expansion import Expansion
from .named_points import Points, by_name
from .products import ProductExpansion
from .record import History, Record, result_from_state, result_state
from .sobol import Origin, SobolIndices, with_origin
from .sparse import ChebyshevIndexSet, SparseExpansion, check_terms, sums_to_real

_MOST_NAMES_SHOWN = 8
_FLOATS = {float, np.float64}


class Approximation:
    """A surrogate: a fast, immutable stand-in for a function, with its statistics.

    `learn`, `approximate` and `fit` return one. Built from known coefficients, it is the polynomial
    ``sum(coefficients[i] * exp(2j * pi * frequencies[i] @ u))``, where
    ``u = (x - low) / (high - low)`` maps the domain to the unit cube. In a result of `learn`, or
    with `variables`, a variable that is not periodic has the Chebyshev polynomial T_k in place of
    the complex exponential.

    Parameters
    ----------
    index_set : IndexSet or (n, dim) array of integers
        The frequencies, or degrees, of the terms.
    coefficients : (n,) or (n, ...) array
        A row for each term. Further axes hold several outputs.
    lattice, num_samples, error_estimate : optional
        A record of where the coefficients came from.
    domain : (dim, 2) array, optional
        The box on which it is periodic; the unit cube by default.
    variables : list or dict, optional
        In place of `domain`: the variables as `learn` takes them, such as ``p.variables``.
        Far in the tails of a distribution, `error_estimate` tells how far the terms are trusted.
    is_real : bool, optional
        Whether it returns real values. By default it does if the coefficient of each -k is
        exactly the conjugate of that of k.

    Examples
    --------
    >>> import multilattice as ml
    >>> p = ml.Approximation([[-1], [0], [1]], [0.5, 2, 0.5])  # 2 + cos(2 pi x)
    >>> p([0, 0.5]).tolist(), float(p.mean), float(p.variance)
    ([3.0, 1.0], 2.0, 0.5)
    >>> float(ml.Approximation([[0], [1]], [2, 1], variables=[(0, 4)])(3))  # 2 + (x - 2) / 2
    2.5
    """

    __slots__ = ("_expansion", "_record", "_terms")

    def __init__(
        self,
        index_set: IndexSet | ArrayLike,
        coefficients: ArrayLike,
        *,
        lattice: Lattice | None = None,
        num_samples: int | None = None,
        error_estimate: ArrayLike | None = None,
        domain: ArrayLike | None = None,
        variables: Any = None,
        is_real: bool | None = None,
    ) -> None:
        index_set = as_index_set(index_set)
        array = coefficient_array(coefficients, len(index_set))
        require_memory(array.nbytes, "a copy of coefficients")
        if variables is None:
            if isinstance(index_set, ChebyshevIndexSet):
                warn(
                    "index_set holds the Chebyshev degrees of a learned result p, but is read as "
                    "Fourier frequencies; pass variables=p.variables in place of domain to get the "
                    "same function, or IndexSet(index_set) if frequencies are meant"
                )
            box = check_domain(domain, index_set.dim)
            variables = periodic_variables(box, index_set.dim)
            record = Record(lattice, num_samples, error_estimate, box)
        elif domain is None:
            variables = as_variables(variables)
            check_terms(variables, index_set)
            # Files hold variables only together with the record of a run, here one of no steps.
            steps = History(np.empty(0, np.int64), np.empty((0, *array.shape[1:])))
            box = _domain_of(variables)
            record = Record(
                lattice, num_samples, error_estimate, box, False, steps, had_tolerance=False
            )
        else:
            raise TypeError("pass variables or domain, not both: the variables have their ranges")
        hermitian = sums_to_real(variables, index_set, as_columns(array))
        if is_real and not hermitian:
            raise ValueError(
                "is_real needs a symmetric index_set, and conjugate coefficients at k and -k"
            )
        real = hermitian if is_real is None else bool(is_real)
        error = record.checked(index_set.dim, array.shape[1:]).error_estimate
        self._adopt(SparseExpansion(variables, index_set, array.copy(), real, error), record)

    def _adopt(self, expansion: Expansion, record: Record) -> None:
        self._expansion = expansion
        self._record = record.checked(expansion.variables.dim, expansion.outputs)
        self._terms: tuple[IndexSet, NDArray[np.complex128]] | None = None

    @property
    def variables(self) -> Variables:
        """A read-only mapping from each variable's name to its entry, which `learn` accepts."""
        return self._expansion.variables

    @property
    def model(self) -> str:
        """The form of the function: "sparse", "products", "kernel", or "mixed" if these differ."""
        return self._expansion.model

    @property
    def factors(self) -> tuple[NDArray[Any], ...] | None:
        """For a sum of products, a read-only (length, rank, *outputs) array per variable.

        The rows are for k = -K .. K if the variable is periodic, and otherwise for T_0 .. T_K.
        """
        return self._expansion.factors if isinstance(self._expansion, ProductExpansion) else None

    @property
    def index_set(self) -> IndexSet:
        """The frequencies, and the Chebyshev degrees of variables that are not periodic.

        A sum of products lists its largest terms on first use: enough to stay within the error
        estimate, or else a million, with a warning. A kernel lists those of a sparse copy.
        """
        return self._listed_terms()[0]

    @property
    def coefficients(self) -> NDArray[np.complex128]:
        """The read-only coefficients; row i belongs to ``index_set.frequencies[i]``."""
        return self._listed_terms()[1]

    @property
    def lattice(self) -> Lattice | None:
        """The lattice that was sampled, if it was one."""
        return self._record.lattice

    @property
    def num_samples(self) -> int | None:
        """How many values of the function went in."""
        return self._record.num_samples

    @property
    def error_estimate(self) -> float | NDArray[np.float64] | None:
        """The root mean square error under the variables' distributions, for each output.

        It is None where the samples leave no residual.
        """
        estimate: float | NDArray[np.float64] | None = self._record.error_estimate
        return estimate

    @property
    def converged(self) -> bool | None:
        """Whether fresh points confirmed a tolerance. It is None for `approximate` and `fit`."""
        return self._record.converged

    @property
    def had_tolerance(self) -> bool:
        """Whether it comes from a run with a tolerance, so that `converged` says something."""
        return self.converged is not None and self._record.had_tolerance

    @property
    def history(self) -> History | None:
        """For a result of `learn`, the arrays `num_samples` and `error_estimate` of its steps."""
        return self._record.history

    @property
    def output_names(self) -> tuple[str, ...] | None:
        """The titles of the outputs, if they came from a table that had some."""
        return self._record.output_names

    @property
    def domain(self) -> NDArray[np.float64] | None:
        """The read-only (dim, 2) box that was sampled, or None for the periodic unit cube."""
        return self._record.domain

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self.variables.dim

    @property
    def is_real(self) -> bool:
        """Whether its values are real."""
        return self._expansion.is_real

    @property
    def mean(self) -> Any:
        """The mean under the variables' distributions, for each output."""
        return self._expansion.mean[()]

    @property
    def mean_error(self) -> Any:
        """How far off `mean` may be: a half-width at 95 %, or None without an `error_estimate`."""
        if self.error_estimate is None:
            return None
        with np.errstate(over="ignore"):
            return (self._mean_share * self.error_estimate)[()]

    @property
    def variance(self) -> Any:
        """The mean of ``abs(p - p.mean)**2``, for each output."""
        return self._expansion.variance.copy()[()]

    def sobol_indices(self, pooled: bool = False) -> SobolIndices:
        """Compute the Sobol indices: the share of the variance that each variable causes.

        They are exact for the surrogate, except for a kernel model, where they are sampled.
        Periodic variables and intervals are uniform. The indices of a constant are zero, and so
        are those of a sampled output that varies by no more than its rounding.

        Parameters
        ----------
        pooled : bool
            Weigh the outputs' indices by their variances, which gives one table for a series.

        Returns
        -------
        SobolIndices
            The first-order and total indices, and those of any set of variables.

        Examples
        --------
        >>> import multilattice as ml
        >>> indices = ml.Approximation([[1, 0], [1, 1]], [3, 4]).sobol_indices()
        >>> indices.first_order.round(2).tolist(), indices.total.round(2).tolist()
        ([0.36, 0.0], [1.0, 0.64])
        """
        shares, variables = self._expansion.shares, self.variables
        rounding = self._record.rounding_noise(np.ravel(self.mean))
        varies = shares.deviation > rounding
        first_order, total = (
            np.reshape(indices * varies, (self.dim, *self._outputs)) for indices in shares.singles()
        )
        names = variables.names, variables.groups, self.output_names
        origin = Origin(shares, varies, *names, self.error_estimate, self._mean_share, rounding)
        indices = with_origin(first_order, total, origin)
        return sobol.pooled(indices) if pooled else indices

    def quantile(self, q: ArrayLike) -> Any:
        """Return the value that each output stays below with the probability `q`.

        Parameters
        ----------
        q : float or array_like
            Between 0 and 1.

        Returns
        -------
        ndarray, shape (*q.shape, *outputs)
            The quantiles under the variables' distributions.

        Warns
        -----
        UserWarning
            As `probability` does for that value.

        Examples
        --------
        >>> import multilattice as ml
        >>> p = ml.Approximation([[0], [1]], [5, 5], variables=[(0, 10)])  # x itself
        >>> p.quantile([0.05, 0.5]).round(2).tolist()
        [0.5, 5.0]
        """
        return Chances(self._expansion, self._record).quantiles(q)[()]

    def probability(self, *, above: ArrayLike | None = None, below: ArrayLike | None = None) -> Any:
        """Return how likely each output is to lie above a limit, below one, or between both.

        Parameters
        ----------
        above, below : float or array_like, optional
            They broadcast with the outputs, so each output can have its own.

        Returns
        -------
        ndarray
            The probabilities under the variables' distributions, in the broadcast shape.

        Warns
        -----
        UserWarning
            If a limit is beyond all runs, or if the error of the fit could change the probability
            of passing it by half.

        Examples
        --------
        >>> import multilattice as ml
        >>> p = ml.Approximation([[0], [1]], [5, 5], variables=[(0, 10)])  # x itself
        >>> float(p.probability(above=9.99).round(5))
        0.001
        """
        return Chances(self._expansion, self._record).probabilities(above, below)[()]

    def fix(self, values: Mapping[str, Any]) -> Approximation:
        """Hold some variables at values.

        Parameters
        ----------
        values : dict
            A number, or a category's label, by the name of each such variable.

        Returns
        -------
        Approximation
            The very same function, of the other variables.

        Examples
        --------
        >>> import multilattice as ml
        >>> p = ml.Approximation([[1, 1]], [1], variables={"a": (-1, 1), "b": (-1, 1)})  # a * b
        >>> float(p.fix({"a": 0.5})(0.5).round(9))
        0.25
        """
        reduction = Reduction.fixing(self.variables, values)
        return _joined(*derived.reduced(self._expansion, self._record, reduction))

    def average(self, *variables: str | int) -> Approximation:
        """Take the mean over some variables. A main effect is the average over all others.

        Parameters
        ----------
        *variables : str or int
            Names of variables or of groups, or numbers counted from 0.

        Returns
        -------
        Approximation
            A function of the other variables. It is exact for the sparse and products models. A
            kernel model is averaged by quadrature, whose error is added to `error_estimate`.

        Examples
        --------
        >>> import multilattice as ml
        >>> p = ml.Approximation([[1, 0], [0, 2]], [1, 3], variables={"a": (-1, 1), "b": (-1, 1)})
        >>> float(p.average("b")(0.5).round(9))  # T_2 has the mean -1/3.
        -0.5
        """
        reduction = Reduction.averaging(self.variables, variables)
        return _joined(*derived.reduced(self._expansion, self._record, reduction))

    def output(self, which: Any) -> Approximation:
        """Keep one output, or some.

        Parameters
        ----------
        which : str, int, slice, list or tuple
            A name or a number leaves no axis. Outputs with several axes count in row-major order,
            or take a tuple with an index for each axis.

        Returns
        -------
        Approximation
            A function of the same variables, with only these outputs.

        Examples
        --------
        >>> import multilattice as ml
        >>> float(ml.Approximation([[0]], [[1, 2, 3]]).output(-1).mean)
        3.0
        """
        return _joined(*derived.some_outputs(self._expansion, self._record, which))

    def __call__(self, x: Points, *, extrapolate: bool = False, workers: int | None = None) -> Any:
        """Evaluate the surrogate.

        Parameters
        ----------
        x : (..., dim) array, dict or DataFrame
            The points. A dict, or a table with the variables' names as titles, is read by name.
        extrapolate : bool
            Allow points outside an interval or a distribution's support, which are otherwise a
            ValueError.
        workers : int, optional
            The number of threads; by default one for each core.

        Returns
        -------
        ndarray, shape (..., *outputs)
            The predicted values.

        Examples
        --------
        >>> import multilattice as ml
        >>> p = ml.Approximation([[1, 1]], [3], variables={"a": (-1, 1), "b": (-1, 1)})  # 3 a b
        >>> p([[0.5, 0.5], [1, -1]]).round(9).tolist()
        [0.75, -3.0]
        >>> float(p({"a": 0.5, "b": 1}).round(9))
        1.5
        """
        if (found := self._at_one_point(x, workers, slopes=False)) is not None:
            return found[()]
        return self._at(self._expansion.evaluate, x, extrapolate, workers)[()]

    def gradient(
        self, x: Points, *, extrapolate: bool = False, workers: int | None = None
    ) -> NDArray[Any]:
        """Return the exact first derivatives of the surrogate.

        Parameters
        ----------
        x, extrapolate, workers
            As for calling the approximation.

        Returns
        -------
        ndarray, shape (..., dim, *outputs)
            The derivative by each variable, in that variable's own units.

        Examples
        --------
        >>> import multilattice as ml
        >>> p = ml.Approximation([[1, 1]], [3], variables=[(-1, 1)] * 2)  # 3 x y
        >>> p.gradient([0.5, 1]).round(9).tolist()
        [3.0, 1.5]
        """
        if (found := self._at_one_point(x, workers, slopes=True)) is not None:
            return found
        return self._at(self._expansion.gradient, x, extrapolate, workers)

    def hessian(
        self, x: Points, *, extrapolate: bool = False, workers: int | None = None
    ) -> NDArray[Any]:
        """Return the second derivatives, as differences of the exact gradient.

        Parameters
        ----------
        x, extrapolate, workers
            As for calling the approximation.

        Returns
        -------
        ndarray, shape (..., dim, dim, *outputs)
            The matrix of second derivatives at each point.

        Examples
        --------
        >>> import multilattice as ml
        >>> p = ml.Approximation([[1, 1]], [3], variables=[(-1, 1)] * 2)
        >>> p.hessian([0.5, 0.5]).round(9).tolist()
        [[0.0, 3.0], [3.0, 0.0]]
        """
        return self._at(self._expansion.hessian, x, extrapolate, workers)

    def error_bar(
        self,
        x: Points,
        level: float = bars.LEVEL,
        *,
        extrapolate: bool = False,
        workers: int | None = None,
    ) -> Any:
        """Return how far a new run at each point may be from the prediction, noise included.

        A kernel's bars grow away from its runs. Those of other models are the same everywhere.

        Parameters
        ----------
        x, extrapolate, workers
            As for calling the approximation.
        level : float
            The share of random points at which ``p(x) ± p.error_bar(x)`` should hold the run.

        Returns
        -------
        ndarray, shape (..., *outputs)
            The half-width of the prediction interval.

        Examples
        --------
        >>> import numpy as np, multilattice as ml
        >>> x, noise = np.random.default_rng(0).normal(size=(2, 300))
        >>> p = ml.learn_from(x, 2 * x + 0.1 * noise, rng=0)
        >>> round(float(p.error_bar(0.5)), 1)
        0.2
        """
        factor = bars.in_deviations(level)
        if self.error_estimate is None:
            raise ValueError("an error bar needs an error_estimate, and this result has none")
        shape = self._at(self._expansion.error_shape, x, extrapolate, workers)
        with np.errstate(over="ignore"):
            return (factor * self.error_estimate * shape)[()]

    def truncate(self, threshold: float) -> Approximation:
        """Drop the terms whose coefficients are small.

        Parameters
        ----------
        threshold : float
            A term is dropped if its coefficient is below this in size for every output.

        Returns
        -------
        Approximation
            A sparse model, whatever this one is. What was dropped is added to `error_estimate`.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Approximation([[0], [1], [2]], [1, 1e-9, 0.1]).truncate(1e-6).index_set
        <IndexSet: 2 frequencies, dim=1>
        """
        threshold = check_real("threshold", threshold, at_least=0)
        self.variables.require_terms()
        expansion, lost = self._expansion.truncated(threshold)
        if self.error_estimate is None:
            return _joined(expansion, self._record)
        error = np.asarray(self.error_estimate)
        reach = bars.reach_after_loss(self.num_samples, self._mean_share, error, lost)
        record = replace(
            self._record, error_estimate=np.hypot(error, lost), reach=reach, held_out=None
        )
        return _joined(expansion, record)

    def with_output_names(self, names: Sequence[str] | None) -> Approximation:
        """Name the outputs.

        Parameters
        ----------
        names : sequence of str, or None
            A name for each output. None removes the names.

        Returns
        -------
        Approximation
            The same function, with these `output_names`.

        Examples
        --------
        >>> import multilattice as ml
        >>> p = ml.Approximation([[0]], [[1, 2]]).with_output_names(["lift", "drag"])
        >>> float(p.output("drag").mean)
        2.0
        """
        titles = None if names is None else (names,) if isinstance(names, str) else tuple(names)
        return _joined(self._expansion, replace(self._record, output_names=titles))

    @property
    def _outputs(self) -> tuple[int, ...]:
        return self._expansion.outputs

    @property
    def _mean_share(self) -> NDArray[np.float64]:
        reach = 1.0 if self._record.reach is None else self._record.reach
        return bars.mean_share(self.num_samples, reach, self._expansion.sampling_error)

    def _with_reach(self, reach: Any) -> Approximation:
        return _joined(self._expansion, replace(self._record, reach=reach))

    def _state(self) -> dict[str, Any]:
        return result_state(self._expansion, self._record)

    def _listed_terms(self) -> tuple[IndexSet, NDArray[np.complex128]]:
        if self._terms is None:
            self.variables.require_terms()
            estimate = (
                np.zeros(self._outputs) if self.error_estimate is None else self.error_estimate
            )
            index_set, coefficients = self._expansion.terms(np.asarray(estimate))
            self._terms = _marked(index_set, self.variables), coefficients
        return self._terms

    def _at_one_point(self, x: Any, workers: int | None, *, slopes: bool) -> NDArray[Any] | None:
        """Take the short way, if x is one point and nothing about it needs a check or a message."""
        dim = self._expansion.variables.dim
        if workers is not None:
            resolve_workers(workers)
        if type(x) in (list, tuple) and len(x) == dim and set(map(type, x)) <= _FLOATS:
            x = np.array(x)
        if type(x) is not np.ndarray or x.size != dim or x.shape[-1:] != (dim,):
            return None
        found = self._expansion.at_point(np.ascontiguousarray(x).ravel(), slopes)
        if found is None or (x.ndim == 1 and dim > 1):
            return found
        return found.reshape((1,) * max(x.ndim - 1, 1) + found.shape)

    def _at(self, function: Any, x: Points, extrapolate: bool, workers: int | None) -> NDArray[Any]:
        points, shape = as_points(by_name(x, self.variables), self.dim)
        if not extrapolate:
            self.variables.check_inside(points)
        values: NDArray[Any] = function(points, workers)
        values = values.reshape(shape + values.shape[1:])
        if extrapolate and not (finite := np.isfinite(values)).all():
            raise ValueError(f"x is too far outside: {first_entry('the result', values, ~finite)}")
        return values

    def __reduce__(self) -> tuple[Any, ...]:
        if not self._record.is_plain:
            return restored, (self._state(),)
        record = (self.lattice, self.num_samples, self.error_estimate, self.domain, self.is_real)
        reach = () if self._record.reach is None else (self._record.reach,)
        return adopted, (self.index_set, self.coefficients, *record, *reach)

    def __repr__(self) -> str:
        if isinstance(self._expansion, ProductExpansion):
            facts = [f"products of rank {self._expansion.rank}"]
        elif self.model != "sparse" or any(axis.labels for axis in self.variables.free_axes):
            facts = [self.model]
        elif self.converged is None:
            facts = [f"{len(self.index_set):,} frequencies"]
        else:
            count = len(self.index_set)
            facts = [f"sparse, {count:,} term{'s' * (count > 1)}"]
        facts += [f"dim={self.dim}", "real" if self.is_real else "complex"]
        if self._outputs or self.output_names:
            is_named = 0 < len(self.output_names or ()) <= _MOST_NAMES_SHOWN
            facts.append(f"outputs={self.output_names if is_named else self._outputs}")
        if self.num_samples is not None:
            facts.append(f"{self.num_samples:,} sample{'s' * (self.num_samples != 1)}")
        if self.error_estimate is not None:
            facts.append(f"error_estimate={np.max(self.error_estimate):.2g}")
        if self.had_tolerance:
            facts.append("converged" if self.converged else "not converged")
        return f"<Approximation: {', '.join(facts)}>"


def adopted(
    index_set: IndexSet,
    coefficients: NDArray[np.complex128],
    lattice: Lattice | None,
    num_samples: int | None,
    error_estimate: ArrayLike | None,
    domain: ArrayLike | None,
    is_real: bool,
    reach: NDArray[np.float64] | None = None,
) -> Approximation:
    """Make an Approximation of a solver's fresh, valid result, without copying it."""
    box = check_domain(domain, index_set.dim)
    variables = periodic_variables(box, index_set.dim)
    expansion = SparseExpansion(variables, index_set, coefficients, is_real)
    return _joined(expansion, Record(lattice, num_samples, error_estimate, box, reach=reach))


def learned(expansion: Expansion, history: History, **record: Any) -> Approximation:
    """Make an Approximation whose samples and errors are those of the last step of its history."""
    samples, errors = int(history.num_samples[-1]), history.error_estimate[-1]
    domain = _domain_of(expansion.variables)
    return _joined(expansion, Record(None, samples, errors, domain, history=history, **record))


def restored(state: dict[str, Any]) -> Approximation:
    """Undo `Approximation._state`. Pickles name this function."""
    return _joined(*result_from_state(state))


def _domain_of(variables: Variables) -> NDArray[np.float64] | None:
    box = variables.box
    return None if variables.periodic.all() and (box == (0, 1)).all() else read_only(box)


def _marked(index_set: IndexSet, variables: Variables) -> IndexSet:
    """Return the set in the type that tells whether it holds Chebyshev degrees."""
    has_degrees = index_set.max_abs[variables.free[~variables.periodic]].any()
    kind = ChebyshevIndexSet if has_degrees else IndexSet
    return index_set if type(index_set) is kind else kind(index_set)


def _joined(expansion: Expansion, record: Record) -> Approximation:
    result = Approximation.__new__(Approximation)
    result._adopt(expansion, record)
    return result
