"""Which of ten uncertain parameters decide the solution of a diffusion problem?

    -(a(s, y) u'(s))' = 1 on (0, 1),   u(0) = u(1) = 0,
    a(s, y) = 1 + 0.5 * sum over j = 1..10 of sin(2 pi y_j) sin(j pi s) / j**1.5

Each y_j is uniform on [0, 1], and a is periodic in it. The quantity of interest is u(0.3).
Its Sobol indices come from the Fourier coefficients, and are checked against Monte Carlo.
"""

import numpy as np
from numpy.typing import NDArray

import multilattice as ml

DIM = 10
CELLS = 50
OBSERVED_CELLS = 15  # u(0.3) is the integral of u' over these.
MIDPOINTS = (np.arange(CELLS) + 0.5) / CELLS
ORDERS = np.arange(1, DIM + 1)
AMPLITUDES = 0.5 / ORDERS**1.5
MODES = AMPLITUDES[:, None] * np.sin(np.pi * np.outer(ORDERS, MIDPOINTS))

Array = NDArray[np.float64]


def solve(y: Array) -> Array:
    """Return u(0.3) for each row of parameters, by finite volumes.

    The flux a u' is c - s, and u(1) = 0 fixes c, so the linear system solves by summation.
    """
    resistance = 1 / (1 + np.sin(2 * np.pi * y) @ MODES)
    c = resistance @ MIDPOINTS / resistance.sum(axis=1)
    slopes = (c[:, None] - MIDPOINTS) * resistance
    return slopes[:, :OBSERVED_CELLS].sum(axis=1) / CELLS


def monte_carlo(samples: int) -> tuple[Array, Array]:
    """Return the first-order and total indices, and their standard errors, as (2, DIM) arrays.

    Two runs that differ only in y_j measure its total index; two that share only y_j, its
    first-order index.
    """
    base, other = np.random.default_rng(0).random((2, samples, DIM))
    at_base, at_other = solve(base), solve(other)
    mean, variance = at_other.mean(), at_other.var()
    terms = np.empty((2, DIM, samples))
    for j in range(DIM):
        change = solve(np.where(np.arange(DIM) == j, other, base)) - at_base
        terms[:, j] = (at_other - mean) * change / variance, change**2 / (2 * variance)
    return terms.mean(axis=2), terms.std(axis=2) / np.sqrt(samples)


def main() -> None:
    # The weights spend the frequencies on the parameters with large amplitudes. The solution
    # is analytic in y, which a negative shape suits: few high frequencies, many mixed ones.
    frequencies = ml.hyperbolic_cross(DIM, 32, shape=-1, weights=np.sqrt(AMPLITUDES))
    p = ml.approximate(solve, frequencies, rng=0)
    sobol = p.sobol_indices()
    print(f"{p.num_samples:,} solves; u(0.3) has mean {p.mean:.6f} and variance {p.variance:.3e}")
    print(f"estimated error of the approximation: {p.error_estimate:.1e}")

    samples = 100_000
    indices, errors = monte_carlo(samples)
    print(f"Monte Carlo takes {samples * (DIM + 2):,} solves\n")
    print("  j  first order   Monte Carlo              total   Monte Carlo")
    for j in range(DIM):
        print(
            f"{j + 1:3}  {sobol.first_order[j]:11.3e}   {indices[0, j]:10.3e} +- {errors[0, j]:.0e}"
            f"  {sobol.total[j]:9.3e}   {indices[1, j]:.3e} +- {errors[1, j]:.0e}"
        )
    deviation = np.max(np.abs([sobol.first_order, sobol.total] - indices) / errors)
    print(f"\nlargest difference: {deviation:.1f} standard errors")


if __name__ == "__main__":
    main()
