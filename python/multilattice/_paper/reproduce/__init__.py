"""Redo the experiments of Kämmerer and Volkmer and draw their figures."""

from .catalogue import FIGURE_NAMES
from .run import DEFAULT_BUDGET, reproduce

__all__ = ["DEFAULT_BUDGET", "FIGURE_NAMES", "reproduce"]
