"""Fourier coefficients of periodic functions of many variables, from samples on rank-1 lattices."""

from . import _core, _fft  # noqa: F401 (_fft connects pyFFTW where it is needed)
from . import bounds, testfunctions
from ._errors import sampling_error, truncation_error
from ._index_set import IndexSet, dyadic_cross, hyperbolic_cross, hyperbolic_cross_size, l1_ball
from ._lattice import Lattice

__version__: str = _core.version

__all__ = [
    "IndexSet",
    "Lattice",
    "bounds",
    "dyadic_cross",
    "hyperbolic_cross",
    "hyperbolic_cross_size",
    "l1_ball",
    "sampling_error",
    "testfunctions",
    "truncation_error",
]
