"""Fourier coefficients of periodic functions of many variables, from samples on rank-1 lattices."""

from . import _core, _fft, bounds, testfunctions  # noqa: F401 (_fft connects pyFFTW where it is needed)
from ._approximation import Approximation, SobolIndices
from ._construction import compact_lattice, multiple_lattice
from ._errors import sampling_error, truncation_error
from ._fit import fit
from ._index_set import IndexSet, dyadic_cross, hyperbolic_cross, hyperbolic_cross_size, l1_ball
from ._lattice import Lattice
from ._transform import LatticeTransform

__version__: str = _core.version

__all__ = [
    "Approximation",
    "IndexSet",
    "Lattice",
    "LatticeTransform",
    "SobolIndices",
    "bounds",
    "compact_lattice",
    "dyadic_cross",
    "fit",
    "hyperbolic_cross",
    "hyperbolic_cross_size",
    "l1_ball",
    "multiple_lattice",
    "sampling_error",
    "testfunctions",
    "truncation_error",
]
