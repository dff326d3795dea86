"""Periodic functions with exactly known Fourier coefficients: three built in, and your own.

All three are products of one function of one variable, and have L2 norm 1.
"""

from ._paper.errors.tensor_product import TensorProduct
from ._paper.testfunctions import G3, G34, Kink

__all__ = ["G3", "G34", "Kink", "TensorProduct"]
