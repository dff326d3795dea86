"""Pickles name the module of each class and function, so the released names stay importable."""

import importlib
import sys

_MOVED = {
    "_approximate": "_fixed.approximate",
    "_construction": "_designs.construction",
    "_design": "_fixed.design",
    "_errors": "_paper.errors",
    "_errors.measures": "_paper.errors.measures",
    "_errors.spectrum": "_paper.errors.spectrum",
    "_errors.tensor_product": "_paper.errors.tensor_product",
    "_fit": "_fixed.fit",
    "_single_lattice": "_designs.single_lattice",
    "_transform": "_fixed.transform",
}

sys.modules.update(
    (f"multilattice.{former}", importlib.import_module(f"multilattice.{present}"))
    for former, present in _MOVED.items()
)
