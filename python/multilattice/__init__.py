"""Fast stand-ins for functions of many variables, from few samples on rank-1 lattices.

`learn` takes a function, its variables and a tolerance, and finds the frequencies itself. `Learner`
does so for runs that happen elsewhere. `approximate` fits a periodic function on given frequencies.
`recover` finds a few frequencies anywhere in a large box.
Each gives an `Approximation`, with its coefficients, mean, variance and Sobol indices.
"""

from . import _core, bounds, plot, testfunctions
from ._axes.categorical import Categorical
from ._axes.entries import Periodic
from ._base import fft as _fft  # noqa: F401 (it connects pyFFTW)
from ._base.former_names import keep_former_names as _keep_former_names
from ._base.warn import ConvergenceWarning
from ._designs.construction import compact_lattice, multiple_lattice
from ._designs.index_set import (
    IndexSet,
    dyadic_cross,
    hyperbolic_cross,
    hyperbolic_cross_size,
    l1_ball,
)
from ._designs.lattice import Lattice
from ._designs.single_lattice import single_lattice
from ._files.archive import load, save
from ._files.export import export
from ._files.lattice_file import read_lattice, write_lattice
from ._files.readers import read_index_set, read_values
from ._files.variables_file import read_variables
from ._fixed.approximate import approximate
from ._fixed.fit import fit
from ._fixed.transform import LatticeTransform
from ._learning.learn import learn
from ._learning.learn_from import learn_from
from ._learning.learner import Learner
from ._paper.errors.measures import sampling_error, truncation_error
from ._recovery.recover import recover
from ._results.approximation import Approximation
from ._results.sobol import SobolIndices

_keep_former_names()

__version__: str = _core.version

__all__ = [
    "Approximation",
    "Categorical",
    "ConvergenceWarning",
    "IndexSet",
    "Lattice",
    "LatticeTransform",
    "Learner",
    "Periodic",
    "SobolIndices",
    "approximate",
    "bounds",
    "compact_lattice",
    "dyadic_cross",
    "export",
    "fit",
    "hyperbolic_cross",
    "hyperbolic_cross_size",
    "l1_ball",
    "learn",
    "learn_from",
    "load",
    "multiple_lattice",
    "plot",
    "read_index_set",
    "read_lattice",
    "read_values",
    "read_variables",
    "recover",
    "sampling_error",
    "save",
    "single_lattice",
    "testfunctions",
    "truncation_error",
    "write_lattice",
]
