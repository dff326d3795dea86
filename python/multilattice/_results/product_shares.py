"""The variance of a sum of products, from each variable's means and covariances.

With M the outer product of a variable's means and C its covariances, both rank by rank, the part
of a set of variables is the sum of the entries of prod(C in the set) * prod(M outside it). Every
share is a sum of such parts and never a difference, so that a large mean cancels nothing.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._axes.quantiles import Floats
from .._base.checks import require_memory
from .shares import Shares


class ProductMoments:
    """One function. Each factor is scaled to norm 1, so that no product of them overflows."""

    def __init__(
        self, means: NDArray[Any], covariances: NDArray[Any], powers: NDArray[Any]
    ) -> None:
        """Each product is to be multiplied by two to its entry in `powers`."""
        squares = np.maximum(np.einsum("jrr->jr", covariances).real, 0) + np.abs(means) ** 2
        norms = np.sqrt(np.where(squares > 0, squares, 1))
        self._means = means / norms
        self._covariances = covariances
        self._covariances /= norms[:, :, np.newaxis] * norms[:, np.newaxis, :]
        fractions, exponents = np.frexp(norms)
        weights, powers = np.ones(norms.shape[1]), powers + exponents.sum(axis=0)
        for row in fractions:
            weights, carry = np.frexp(weights * row)
            powers += carry
        self.mean = scaled(weights * self._means.prod(axis=0), powers).sum()
        # A product that is constant may be too large for the others to be seen beside it.
        varies = (squares > 0).all(axis=0) & self._covariances.any(axis=(0, 1))
        top = int(powers[varies].max()) if varies.any() else 0
        self._weights = np.ldexp(weights * varies, np.minimum(powers - top, 0))
        self._sum = 1.0
        self._sum = self.group(np.ones(len(means), bool))[0]
        with np.errstate(over="ignore"):
            self.deviation = float(np.ldexp(np.sqrt(self._sum), top))

    def singles(self) -> tuple[Floats, Floats]:
        others = self._weights * products_of_others(self._means)
        alone = np.einsum("jr,jrs,js->j", others.conj(), self._covariances, others)
        grams = np.array([self._gram(place) for place in range(len(self._means))])
        in_all = (products_of_others(grams) * self._covariances) @ self._weights @ self._weights
        return self._shares(alone), self._shares(in_all)

    def pairs(self) -> Floats:
        dim = len(self._means)
        parts = np.zeros((dim, dim))
        for first in range(dim - 1):
            means = self._means.copy()
            means[first] = self._weights
            others = products_of_others(means)[first + 1 :]
            both = self._covariances[first + 1 :] * self._covariances[first]
            parts[first, first + 1 :] = np.einsum("jr,jrs,js->j", others.conj(), both, others).real
        return self._shares(parts + parts.T)

    def group(self, members: NDArray[np.bool_]) -> tuple[float, float]:
        rank = len(self._weights)
        varying = np.zeros((rank, rank), self._covariances.dtype)
        means = np.ones(rank, self._means.dtype)
        for place in np.flatnonzero(members):
            varying *= self._gram(place)
            varying += np.outer(means.conj(), means) * self._covariances[place]
            means *= self._means[place]
        outside = self._weights * self._means[~members].prod(axis=0)
        closed = outside.conj() @ varying @ outside
        for place in np.flatnonzero(~members):
            varying *= self._gram(place)
        return float(self._shares(closed)), float(
            self._shares(self._weights @ varying @ self._weights)
        )

    def _gram(self, place: int | np.intp) -> NDArray[Any]:
        means = self._means[place]
        return np.asarray(self._covariances[place] + np.outer(means.conj(), means))

    def _shares(self, parts: Any) -> Floats:
        return np.asarray(np.maximum(np.real(parts), 0) / (self._sum if self._sum > 0 else np.inf))


class ProductShares(Shares):
    """From (length, functions, rank) factors. Only one function's covariances are held at once."""

    def __init__(self, factors: list[NDArray[Any]], bases: list[Any]) -> None:
        self._factors = factors
        self._bases = bases
        found = [(moments.mean, moments.deviation) for moments in self._functions()]
        self.mean = np.array([mean for mean, _ in found])
        self._set_deviation(np.array([deviation for _, deviation in found]))

    def singles(self) -> tuple[Floats, Floats]:
        first_order, total = np.stack([one.singles() for one in self._functions()], axis=-1)
        return first_order, total

    def pairs(self) -> Floats:
        return np.stack([one.pairs() for one in self._functions()], axis=-1)

    def group(self, members: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        first_order, total = np.transpose([one.group(members) for one in self._functions()])
        return first_order, total

    def _functions(self) -> Iterator[ProductMoments]:
        _, functions, rank = self._factors[0].shape
        require_memory(80 * len(self._factors) * rank**2, "the factors' covariances")
        for function in range(functions):
            columns = [factor[:, function] for factor in self._factors]
            # Powers of two keep the squares in range, and the product of them all is exact.
            exponents = np.frexp([np.abs(series).max(axis=0) for series in columns])[1]
            units = [scaled(series, -e) for series, e in zip(columns, exponents, strict=True)]
            pairs = list(zip(self._bases, units, strict=True))
            means = np.array([basis.mean(series) for basis, series in pairs])
            covariances = np.array([basis.covariance(series) for basis, series in pairs])
            yield ProductMoments(means, covariances, exponents.sum(axis=0))


def scaled(values: NDArray[Any], exponents: NDArray[Any]) -> NDArray[Any]:
    """Multiply by powers of two, which may be beyond the range of a float."""
    with np.errstate(over="ignore"):
        result = np.ldexp(values.real, exponents).astype(values.dtype)
        if np.iscomplexobj(values):
            result.imag = np.ldexp(values.imag, exponents)
    return np.asarray(result)


def products_of_others(rows: NDArray[Any]) -> NDArray[Any]:
    """Return for each row the product of all the others, without dividing."""
    products = np.ones_like(rows)
    np.cumprod(rows[:-1], axis=0, out=products[1:])
    products[:-1] *= np.cumprod(rows[:0:-1], axis=0)[::-1]
    return products
