"""The ranges of parameters in which the bounds and the rates hold."""

import math

from .._base.checks import check_real

# A shape at the end of its interval is a quotient, which rounding may push just outside.
ROUNDING = 1e-12


def require(holds: bool, condition: str) -> None:
    if not holds:
        raise ValueError(f"the statement needs {condition}")


def reals(**values: float) -> list[float]:
    return [check_real(name, value) for name, value in values.items()]


def name_of_beta(offset: float | None) -> str:
    return "beta" if offset is None else "(beta - offset)"


def check_smoothness(
    alpha: float, beta: float, r: float, t: float, offset: float | None = None
) -> tuple[float, float, float, float]:
    """Check the range that all statements share; the beta returned has the offset taken off."""
    alpha, beta, r, t = reals(alpha=alpha, beta=beta, r=r, t=t)
    if offset is not None:
        beta -= check_real("offset", offset, above=0.5)
    name = name_of_beta(offset)
    require(t >= 0, "t >= 0")
    require(r + t >= 0, "r + t >= 0")
    require(beta >= t, f"{name} >= {'t' if t else 0}")
    require(alpha + beta > r + t, f"alpha + {name} > {'r + t' if r or t else 0}")
    return alpha, beta, r, t


def check_shape(shape: float, r: float, t: float) -> float:
    if shape != -math.inf:
        shape = check_real("shape", shape, below=1)
    require(t == 0 or shape >= -r / t - ROUNDING, "shape >= -r / t")
    return shape
