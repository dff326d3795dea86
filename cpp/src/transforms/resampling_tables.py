"""Writes resampling_tables.hpp. Fitting these polynomials needs more digits than a double has."""

from collections.abc import Callable
from decimal import Decimal, getcontext
from math import factorial
from pathlib import Path

getcontext().prec = 60
PI = Decimal("3.14159265358979323846264338327950288419716939937510582097494")
TAPS = 16
SHAPE = Decimal("37.4")  # Just under pi * TAPS * 3/4, where the main lobe reaches the first alias.


def kernel(offset: Decimal) -> Decimal:
    """I0(SHAPE * sqrt(1 - (2 offset / TAPS)^2)), by its power series."""
    argument = SHAPE**2 * (1 - (2 * offset / TAPS) ** 2) / 4
    return sum(argument**k / factorial(k) ** 2 for k in range(100))


def kernel_transform(time_squared: Decimal) -> Decimal:
    root = (SHAPE**2 - (PI * TAPS) ** 2 * time_squared).sqrt()
    return TAPS * (root.exp() - (-root).exp()) / (2 * root)


def cosine(angle: Decimal) -> Decimal:
    return sum((-(angle**2)) ** k / factorial(2 * k) for k in range(40))


def fit(function: Callable[[Decimal], Decimal], count: int) -> list[float]:
    """The polynomial through a function's values at the Chebyshev points of [-1, 1]."""
    points = [cosine(PI * (2 * i + 1) / (2 * count)) for i in range(count)]
    terms = [function(point) for point in points]
    for order in range(1, count):  # Divided differences,
        for i in reversed(range(order, count)):
            terms[i] = (terms[i] - terms[i - 1]) / (points[i] - points[i - order])
    for order in reversed(range(count - 1)):  # multiplied out.
        for i in range(order, count - 1):
            terms[i] -= points[order] * terms[i + 1]
    return [float(term) for term in terms]


def listed(numbers: list[float]) -> str:
    return "{" + ", ".join(map(repr, numbers)) + "}"


peak = kernel(Decimal(0))
taps = [
    fit(lambda y, whole=whole: kernel((y + 1) / 2 + whole) / peak, 14)
    for whole in reversed(range(TAPS // 2))
]
rows = ", ".join(listed(list(row)) for row in zip(*taps, strict=True))
weight = fit(lambda y: peak / kernel_transform((y + 1) / 32), 16)
Path(__file__).with_suffix(".hpp").write_text(
    f"""// Written by resampling_tables.py, and then formatted.
#pragma once

#include <array>

namespace multilattice::resampling {{

/// [power][i] of tap i as a polynomial in y = 2 * fraction - 1. Tap taps - 1 - i is the same at -y.
inline constexpr std::array<std::array<double, {len(taps)}>, {len(taps[0])}>
    tap_polynomials{{{{{rows}}}}};

inline constexpr std::array sample_weight{listed(weight)};

}}  // namespace multilattice::resampling
""",
    encoding="utf-8",
)
