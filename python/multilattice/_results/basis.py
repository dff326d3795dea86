"""One variable's basis functions, as the core takes them, and their means and covariances."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._axes.kinds import IntervalAxis, RandomAxis
from .._axes.moments import NEGLIGIBLE, SIGNS, distances, inner_moments, tail_rule
from .._axes.quantiles import Floats
from .._base.cached import cached_property
from .._base.checks import require_memory
from .tails import Tail, continuation_weights


class Waves:
    """exp(2 pi i k u) for k from -degree to degree. A fixed variable has the degree 0."""

    def __init__(self, degree: int) -> None:
        self.degree = degree

    def native(self) -> _core.Basis:
        """Return the basis for evaluation."""
        return _core.Basis(True, (None, None))

    def native_moments(self) -> _core.Moments:
        """Return the basis for the variance."""
        return _core.Moments()

    def means_of(self, frequencies: NDArray[Any]) -> Floats:
        """Return the means of some of the functions."""
        return np.asarray(frequencies == 0, np.float64)

    def mean(self, series: NDArray[Any]) -> NDArray[Any]:
        """Return the mean of each column's series."""
        return np.asarray(series[self.degree])

    def covariance(self, series: NDArray[Any]) -> NDArray[Any]:
        """Return the covariances of the columns' series, with the first of each pair conjugated."""
        varying = np.delete(series, self.degree, axis=0)
        return np.asarray(varying.conj().T @ varying)


class Polynomials:
    """T_k(s) for k from 0 to degree, with a continuation at each end that has a tail."""

    def __init__(self, axis: IntervalAxis, degree: int, tails: dict[int, Tail]) -> None:
        self.degree = degree
        self._axis = axis
        self._tails = tails

    def native(self) -> _core.Basis:
        """Return the basis for evaluation."""
        ends: list[_core.Continuation | None] = [None, None]
        for side, tail in self._tails.items():
            assert isinstance(self._axis, RandomAxis)
            reach = float(distances(self._axis, side, np.array(tail.reach)))
            ends[side] = _core.Continuation(reach, continuation_weights(tail, side, self.degree))
        return _core.Basis(False, (ends[0], ends[1]))

    def native_moments(self) -> _core.Moments:
        """Return the basis for the variance."""
        return _core.Moments(*self._moments)

    def means_of(self, frequencies: NDArray[Any]) -> Floats:
        """Return the means of some of the functions."""
        return np.asarray(self._moments[0][frequencies])

    def mean(self, series: NDArray[Any]) -> NDArray[Any]:
        """Return the mean of each column's series."""
        return np.asarray(self._moments[0] @ series)

    def covariance(self, series: NDArray[Any]) -> NDArray[Any]:
        """Return the covariances of the columns' series, with the first of each pair conjugated."""
        require_memory(500 * series.size, "the covariances of a variable's series")
        means, inner, outer = self._moments
        # The constant takes no part, so that a large one cancels nothing.
        varying = series.copy()
        varying[0] = 0
        # E[T_a T_b] = (m[|a + b|] + m[|a - b|]) / 2 is a convolution with the mirrored series.
        mirrored = np.concatenate([varying[:0:-1], varying]) / 2
        size = 1 << (4 * self.degree).bit_length()
        kernel = np.fft.fft(np.concatenate([inner[:0:-1], inner]), size)[:, np.newaxis]
        products = np.fft.ifft(np.fft.fft(mirrored, size, axis=0) * kernel, axis=0)
        products = products[3 * self.degree : 4 * self.degree + 1]
        in_tails, mean = outer.T @ varying, means @ varying
        inside = varying.conj().T @ (products if np.iscomplexobj(series) else products.real)
        return np.asarray(inside + in_tails.conj().T @ in_tails - np.outer(mean.conj(), mean))

    @cached_property
    def _moments(self) -> tuple[Floats, Floats, Floats]:
        """The means, the moments among the nodes, and a root of the tails' Gram matrix."""
        inner = inner_moments(self._axis, 2 * self.degree + 1)
        means = inner[: self.degree + 1].copy()
        roots = [np.empty((self.degree + 1, 0))]
        for side, tail in self._tails.items():
            assert isinstance(self._axis, RandomAxis)
            beyond, probabilities = tail_rule(self._axis, side, tail.reach)
            powers = np.vander(beyond, tail.powers + 1, increasing=True)
            at_end = SIGNS[side] ** np.arange(self.degree + 1)
            weights = np.column_stack([at_end, continuation_weights(tail, side, self.degree)])
            means += weights @ (probabilities @ powers)
            root = np.linalg.qr(np.sqrt(probabilities)[:, np.newaxis] * powers, mode="r")
            roots.append(weights @ np.asarray(root).T)
        means[np.abs(means) < NEGLIGIBLE] = 0
        means[0] = 1
        return means, inner, np.hstack(roots)
