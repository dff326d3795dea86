"""The classes that released pickles of a product's Sobol indices name, under those names."""

from typing import Any

from .._axes.moments import ORTHONORMAL, Moments
from .._axes.tails import Tail
from . import shares

__all__ = ["Tail"]


class _PickledBasis:
    _moments = ORTHONORMAL  # Polynomials bring their own.


class _PickledShares(shares.ProductShares):
    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__init__(state["_factors"], [Moments(*one._moments) for one in state["_bases"]])
        self.__class__ = shares.ProductShares  # type: ignore[assignment]


globals().update(Polynomials=_PickledBasis, Waves=_PickledBasis, ProductShares=_PickledShares)
