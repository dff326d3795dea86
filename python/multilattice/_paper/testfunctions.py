"""The paper's three functions, which `multilattice.testfunctions` exports."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .. import _core
from .._base.checks import MAX_DIM, check_int
from .errors.spectrum import Factor
from .errors.tensor_product import TensorProduct

if TYPE_CHECKING:
    from numpy.typing import NDArray


def _cubed_sine(k: NDArray[np.int64], constant: float) -> NDArray[np.float64]:
    """Return the coefficients of constant + sign(x - 1/2) sin(2 pi x)**3."""
    even = np.where(k % 2 == 0, k, 0).astype(np.float64)
    wave = -12 / (np.pi * (even**2 - 1) * (even**2 - 9))
    return np.where(k % 2 == 0, wave + constant * (k == 0), 0.0)


def _g3(k: NDArray[np.int64]) -> NDArray[np.float64]:
    return _core.G3_SCALE * _cubed_sine(k, 2)


def _g34(k: NDArray[np.int64]) -> NDArray[np.complex128]:
    odd = (k | 1).astype(np.float64)
    quartic = 48j / (np.pi * odd * (odd**2 - 4) * (odd**2 - 16))
    return np.asarray(_core.G34_SCALE * np.where(k % 2 == 0, _cubed_sine(k, 4), quartic), complex)


def _kink(k: NDArray[np.int64]) -> NDArray[np.float64]:
    radius = 5 / 11
    w = 2 * np.pi * np.where(k == 0, 1, k)
    angle = 2 * np.pi * (5 * k % 11) / 11  # w * radius, reduced exactly
    wave = (1 - 2 * (k % 2)) * 4 * (np.sin(angle) - w * radius * np.cos(angle)) / w**3
    return _core.KINK_SCALE * np.where(k == 0, 4 * radius**3 / 3, wave)


class _Compiled(TensorProduct):
    """A product of equal factors that the core evaluates."""

    _factor: ClassVar[Factor]

    def __init__(self, dim: int) -> None:
        self._factors = (self._factor,) * check_int("dim", dim, 1, MAX_DIM)

    def __reduce__(self) -> tuple[type[_Compiled], tuple[int]]:
        return type(self), (self.dim,)

    def _evaluate(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        # The compiled functions take whole points, and multiply the factors themselves.
        return np.asarray(self._factor.function(points))


class G34(_Compiled):
    """The product of C (4 + sign(x - 1/2) (sin(2 pi x)**3 + sin(2 pi x)**4)) over `dim` variables.

    Its coefficients fall like ``|k|**-4``, so its mixed smoothness is just below 7/2.

    Parameters
    ----------
    dim : int
        The number of variables.

    Examples
    --------
    >>> import multilattice as ml
    >>> round(ml.testfunctions.G34(1).norm("wiener"), 7)
    1.4252165
    """

    _factor = Factor(_core.g34, _g34, decay=4)


class G3(_Compiled):
    """The product of C (2 + sign(x - 1/2) sin(2 pi x)**3) over `dim` variables.

    It is as smooth as `G34`, but only frequencies whose coordinates are all even contribute.

    Parameters
    ----------
    dim : int
        The number of variables.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.testfunctions.G3(2).coefficients([[0, 0], [0, 1]]).real.round(4).tolist()
    [0.9494, 0.0]
    """

    _factor = Factor(_core.g3, _g3, decay=4)


class Kink(_Compiled):
    """The product of C max(25/121 - (x - 1/2)**2, 0) over `dim` variables.

    Its coefficients fall like ``|k|**-2``, so its mixed smoothness is just below 3/2.

    Parameters
    ----------
    dim : int
        The number of variables.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.testfunctions.Kink(2)([[0.5, 0.5], [0.5, 0.0]]).round(4).tolist()
    [2.0625, 0.0]
    """

    _factor = Factor(_core.kink, _kink, decay=2)
