"""The error bounds and rates of Kämmerer and Volkmer, as functions.

They are statements about ``method="multiple"`` with the "average" solver. Throughout, `alpha` and
`beta` are the isotropic and the mixed smoothness of the function, and `r` and `t` those of the norm
in which the error is measured. Parameters outside a statement's range raise a ValueError that
names the condition.
"""

from ._paper.bounds import aliasing_bound, embedding_constant, sobolev_bound, weight, wiener_bound
from ._paper.rates import (
    Rate,
    best_shape,
    refinement_rate,
    sampling_rate,
    sobolev_rate,
    wiener_rate,
)

__all__ = [
    "Rate",
    "aliasing_bound",
    "best_shape",
    "embedding_constant",
    "refinement_rate",
    "sampling_rate",
    "sobolev_bound",
    "sobolev_rate",
    "weight",
    "wiener_bound",
    "wiener_rate",
]
