"""Fourier coefficients of periodic functions of many variables, from samples on rank-1 lattices."""

from . import _core, _fft, bounds, plot, testfunctions  # noqa: F401 (_fft connects pyFFTW)
from ._approximate import approximate
from ._approximation import Approximation, SobolIndices
from ._construction import compact_lattice, multiple_lattice
from ._errors.measures import sampling_error, truncation_error
from ._files.archive import load, save
from ._files.lattice_file import read_lattice, write_lattice
from ._files.readers import read_index_set, read_values
from ._fit import fit
from ._index_set import IndexSet, dyadic_cross, hyperbolic_cross, hyperbolic_cross_size, l1_ball
from ._lattice import Lattice
from ._single_lattice import single_lattice
from ._transform import LatticeTransform

__version__: str = _core.version

__all__ = [
    "Approximation",
    "IndexSet",
    "Lattice",
    "LatticeTransform",
    "SobolIndices",
    "approximate",
    "bounds",
    "compact_lattice",
    "dyadic_cross",
    "fit",
    "hyperbolic_cross",
    "hyperbolic_cross_size",
    "l1_ball",
    "load",
    "multiple_lattice",
    "plot",
    "read_index_set",
    "read_lattice",
    "read_values",
    "sampling_error",
    "save",
    "single_lattice",
    "testfunctions",
    "truncation_error",
    "write_lattice",
]
