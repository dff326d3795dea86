"""Which figures there are, and what each panel of them shows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from .. import rates
from .points import Curve

Quantity = Literal["wiener", "l2", "samples_per_frequency"]

DEFAULT_OVERSAMPLING = 3.0
# The mixed smoothness of each function lies just below these, in the Sobolev scale.
_SMOOTHNESS = {"g34": 3.5, "g3": 3.5, "kink": 1.5}
_LAST_DIM_WITH_RATES = 4  # in more dimensions the logarithms outweigh the main rate at these sizes


@dataclass(frozen=True)
class Panel:
    """One quantity for one function and dimension."""

    function: str
    dim: int
    quantity: Quantity
    oversamplings: tuple[float, ...] = (DEFAULT_OVERSAMPLING,)
    redoes_paper: bool = True
    marks_saving: bool = False

    def paper_curves(self) -> list[Curve]:
        """Return the curves of the schemes that the paper compares."""
        schemes = ["single", "multiple", *(["sparse_grid"] if self.function == "kink" else [])]
        return [Curve(self.function, self.dim, scheme) for scheme in schemes]

    def measured_curves(self) -> list[Curve]:
        """Return the curves that we measure for this panel."""
        compact = [Curve(self.function, self.dim, "compact", s) for s in self.oversamplings]
        return (self.paper_curves() if self.redoes_paper else []) + compact

    def rate(self, scheme: str) -> rates.Rate | None:
        """Return the theoretical rate to draw beside a scheme's curve, if any."""
        if not self.redoes_paper or scheme == "compact" or self.dim > _LAST_DIM_WITH_RATES:
            return None
        beta = _SMOOTHNESS[self.function]
        match self.quantity, scheme:
            case "samples_per_frequency", "single":
                return rates.Rate(-1, -self.dim)
            case "samples_per_frequency", "multiple":
                return rates.Rate(0, 1)
            case "wiener", "single":
                return rates.Rate((beta - 0.5) / 2, (self.dim - 2) * (beta - 0.5) / 2)
            case "wiener", "multiple":
                return rates.wiener_rate(self.dim, beta=beta - 0.5)
            case "l2", "single" | "multiple" as lattices:
                return rates.sampling_rate(lattices, self.dim, beta=beta, epsilon=1e-9)
            case "l2", "sparse_grid":
                return rates.sampling_rate("linear", self.dim, beta=beta)
        return None


PanelGrid = list[list[Panel]]


def _both_norms(function: str, dims: tuple[int, ...]) -> PanelGrid:
    norms: tuple[Quantity, ...] = ("wiener", "l2")
    return [[Panel(function, dim, norm) for dim in dims] for norm in norms]


FIGURES: dict[str, PanelGrid] = {
    "samples-per-frequency": [
        [Panel(function, dim, "samples_per_frequency") for dim in (2, 3, 4, 8)]
        for function in ("g34", "g3")
    ],
    "g34": _both_norms("g34", (2, 3, 4, 6, 8)),
    "g3": _both_norms("g3", (2, 3, 4, 6, 8)),
    "g3-high": _both_norms("g3", (10, 20)),
    "kink": _both_norms("kink", (3, 4)),
    "kink-high": [[Panel("kink", dim, "l2") for dim in dims] for dims in ((6, 7), (8, 9))],
    "headline": [
        [
            Panel(function, dim, "l2", redoes_paper=False, marks_saving=True)
            for function, dim in (("g34", 4), ("g3", 10), ("kink", 8))
        ]
    ],
    "oversampling": [
        [
            Panel(function, dim, "l2", (2.0, DEFAULT_OVERSAMPLING, 8.0), redoes_paper=False)
            for function, dim in (("g34", 4), ("g3", 10))
        ]
    ],
}
FIGURE_NAMES = tuple(FIGURES)


def panels(layout: PanelGrid) -> list[Panel]:
    """Return a figure's panels in reading order."""
    return [panel for row in layout for panel in row]
