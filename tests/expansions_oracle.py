"""Results with given coefficients, and their statistics by Gauss quadrature."""

import itertools

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import stats

import multilattice as ml
from multilattice._axes.variables import as_variables
from multilattice._results.approximation import History, learned
from multilattice._results.products import product_expansion
from multilattice._results.sparse import sparse_expansion


def result(expansion, error=0.0):
    errors = np.broadcast_to(error, expansion.outputs) + getattr(expansion, "tail_error", 0)
    history = History([10, 20], [2 * errors + 1, errors])
    return learned(expansion, history, converged=True)


def sparse(variables, frequencies, coefficients, is_real=True, error=0.0):
    variables = as_variables(variables)
    return result(
        sparse_expansion(variables, frequencies, coefficients, is_real, error=error), error
    )


def products(variables, factors, is_real=True, error=0.0):
    return result(product_expansion(as_variables(variables), factors, is_real, error=error), error)


def series(entry, f, degree):
    """The coefficients of a function of one variable, by interpolation."""
    variables = as_variables([entry])
    if isinstance(entry, ml.Periodic):
        turns = np.arange(2 * degree + 1) / (2 * degree + 1)
        return np.fft.fftshift(np.fft.fft(f(variables.points(turns[:, None])[:, 0]))) / len(turns)
    return chebyshev.chebinterpolate(
        lambda s: f(variables.points(np.arccos(s)[:, None] / (2 * np.pi))[:, 0]), degree
    )


def random_terms(variables, rng, count=25, degree=6, outputs=(), is_real=True):
    periodic = as_variables(variables).periodic
    rows = rng.integers(-degree * periodic, degree + 1, (count, len(periodic)))
    rows *= rng.random(rows.shape) < 0.7
    mirror = np.where(periodic, -1, 1)
    rows = np.unique(np.vstack([rows, rows * mirror]), axis=0)
    values = rng.normal(size=(len(rows), *outputs, 2)) @ [1, 1j]
    values = (values.T * 0.6 ** np.abs(rows).sum(axis=1)).T
    if is_real:
        places = {tuple(row): place for place, row in enumerate(rows)}
        values = values + values[[places[tuple(row * mirror)] for row in rows]].conj()
    return rows, values


def random_factors(variables, rng, rank=3, degree=4, outputs=(), is_real=True):
    factors = []
    for periodic in as_variables(variables).periodic:
        k = np.arange(-degree * periodic, degree + 1)
        values = ((rng.normal(size=(len(k), rank, *outputs, 2)) @ [1, 1j]).T * 0.5 ** np.abs(k)).T
        factors.append(
            values + (values[::-1] if periodic else values).conj() if is_real else values
        )
    return factors


def panels(edges, order):
    nodes, weights = legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def rule(entry, breaks=(), order=10):
    """Nodes and probabilities from SciPy's own quantiles. `breaks` are scores of kinks."""
    if isinstance(entry, float):
        return np.array([entry]), np.ones(1)
    if isinstance(entry, ml.Periodic):
        return np.linspace(entry.low, entry.high, 16, endpoint=False), np.full(16, 1 / 16)
    if isinstance(entry, tuple):
        x, weights = panels(np.array(entry), 12)
        return x, weights / weights.sum()
    z, weights = panels(np.union1d(np.arange(-10, 11), breaks), order)
    x = np.where(z < 0, entry.ppf(stats.norm.cdf(z)), entry.isf(stats.norm.sf(z)))
    known = np.isfinite(x)  # Older SciPy has no lognormal quantile beyond a probability of 1e-16.
    return x[known], (weights * stats.norm.pdf(z))[known]


def rules_for(p):
    """A rule per variable that heeds where the nodes end and where the continuation stops."""
    rules = []
    for entry, box, tails in zip(
        p.variables.values(), p.variables.box, p._expansion._tails[0], strict=True
    ):
        breaks = [tail.reach for tail in tails]
        if hasattr(entry, "cdf"):
            kinks = [*box, entry.args[0]] if entry.dist.name == "triang" else box
            breaks += np.clip(stats.norm.ppf(entry.cdf(kinks)), -10, 10).tolist()
        rules.append(rule(entry, breaks))
    return rules


def anova(p):
    """The mean, and the variance of the conditional mean given each set of variables."""
    nodes, weights = zip(*rules_for(p), strict=True)
    values = p(np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1))

    def average(array, axes):
        for axis in axes:
            array = (
                np.expand_dims(np.tensordot(weights[axis], array, (0, axis)), axis)
                if array.shape[axis] > 1
                else array
            )
        return array

    every = range(p.dim)
    mean = average(values, every)
    closed = {}
    for size in range(p.dim + 1):
        for group in itertools.combinations(every, size):
            given = average(values - mean, [axis for axis in every if axis not in group])
            closed[group] = average(np.abs(given) ** 2, group)[(0,) * p.dim]
    return mean[(0,) * p.dim], closed
