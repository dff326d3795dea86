"""The measurements of Kämmerer and Volkmer; data/README.md gives the credit and the columns."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from functools import cache
from importlib import resources

from .._designs.index_set import IndexSet, dyadic_cross, hyperbolic_cross
from .errors.tensor_product import TensorProduct
from .testfunctions import G3, G34, Kink


@dataclass(frozen=True)
class PaperProblem:
    """A test function ("g34", "g3" or "kink") on the kind of cross that the paper pairs it with."""

    function: str
    dim: int
    refinement: int

    def index_set(self) -> IndexSet:
        """Build the frequencies: a full cross for G34, an even one for G3, else a dyadic one."""
        if self.function == "kink":
            return dyadic_cross(self.dim, self.refinement)
        return hyperbolic_cross(self.dim, self.refinement, step=2 if self.function == "g3" else 1)

    def test_function(self) -> TensorProduct:
        """Build the function that is sampled."""
        return {"g34": G34, "g3": G3, "kink": Kink}[self.function](self.dim)


@dataclass(frozen=True)
class PublishedRow(PaperProblem):
    """One plotted point. The errors are relative, and None where the paper plots none."""

    num_frequencies: int
    scheme: str
    num_samples: int
    error_wiener: float | None
    error_l2: float | None
    exact_with: str | None


@cache
def published_rows() -> tuple[PublishedRow, ...]:
    """Return every published point; each curve's rows ascend in refinement."""
    text = (resources.files(__package__) / "data" / "published.csv").read_text(encoding="utf-8")
    return tuple(
        PublishedRow(
            function=row["function"],
            dim=int(row["d"]),
            refinement=int(row["refinement"]),
            num_frequencies=int(row["frequencies"]),
            scheme=row["scheme"],
            num_samples=int(row["samples"]),
            error_wiener=float(row["error_wiener"]) if row["error_wiener"] else None,
            error_l2=float(row["error_l2"]) if row["error_l2"] else None,
            exact_with=row["exact_with"] or None,
        )
        for row in csv.DictReader(text.splitlines())
    )
