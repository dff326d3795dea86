"""Fourteen functions on which to measure error against samples.

G34 and G3 are from Kämmerer and Volkmer, and the splines after Potts and Volkmer. The engineering
models have the ranges of Surjanovic and Bingham's Virtual Library of Simulation Experiments.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline

import multilattice as ml

Array = NDArray[Any]
TURN = 2 * np.pi


@dataclass(frozen=True)
class Case:
    """A function on a box whose first `angles` variables are periodic."""

    f: Callable[[Array], Array]
    box: list[tuple[float, float]]
    angles: int = 0

    @property
    def variables(self) -> list[Any]:
        return [ml.Periodic(*ends) if i < self.angles else ends for i, ends in enumerate(self.box)]

    def error(self, stand_in: Callable[[Array], Array], points: int = 20_000) -> float:
        """Return the root mean square error at uniform points, over that of the function."""
        x = np.random.default_rng(0).uniform(*np.transpose(self.box), (points, len(self.box)))
        exact = self.f(x)
        return float(np.linalg.norm(stand_in(x) - exact) / np.linalg.norm(exact))


def periodic(f: Callable[[Array], Array], dim: int) -> Case:
    return Case(f, [(0, 1)] * dim, dim)


def g34(x: Array) -> Array:
    sine = np.sin(TURN * x)
    return (1 - np.abs(sine) * sine * sine * (1 + sine) / 4).prod(axis=1)


def g3(x: Array) -> Array:
    return (1 - np.abs(np.sin(TURN * x)) ** 3 / 2).prod(axis=1)


@cache
def unit_spline(order: int) -> BSpline:
    spline = BSpline.basis_element(np.arange(order + 1) / order)
    norm = np.sqrt(np.mean(spline(np.linspace(0, 1, 4096, endpoint=False) + 0.5 / 4096) ** 2))
    return BSpline(spline.t, spline.c / norm, spline.k)


def splines(x: Array) -> Array:
    groups = {2: [0, 2, 7], 4: [1, 4, 5, 9], 6: [3, 6, 8]}
    return sum(unit_spline(order)(x[:, axes]).prod(axis=1) for order, axes in groups.items())


def chain(x: Array) -> Array:
    return np.exp(0.4 * np.cos(TURN * (x[:, 1:] - x[:, :-1])).sum(axis=1))


def field(x: Array) -> Array:
    return 1 / (1 + (x / (2 * np.arange(1, 1 + x.shape[1]) ** 2)).sum(axis=1))


def borehole(x: Array) -> Array:
    radius, reach, upper_flow, upper_head, lower_flow, lower_head, length, conductivity = x.T
    resistance = np.log(reach / radius) * (1 / upper_flow + 1 / lower_flow)
    return TURN * (upper_head - lower_head) / (resistance + 2 * length / (radius**2 * conductivity))


def otl_circuit(x: Array) -> Array:
    base1, base2, feedback, collector1, collector2, gain = x.T
    load = gain * (collector2 + 9)
    base_voltage = 12 * base2 / (base1 + base2) + 0.74
    return (load * (base_voltage + 0.74 * feedback / collector1) + 11.35 * feedback) / (
        load + feedback
    )


def piston(x: Array) -> Array:
    mass, area, start, spring, pressure, ambient, filling = x.T
    force = pressure * area + 19.62 * mass - spring * start / area
    work = pressure * start * ambient / filling
    stroke = (np.sqrt(force**2 + 4 * spring * work) - force) / (2 * spring)
    return TURN * np.sqrt(mass / (spring + work / stroke**2))


def ishigami(x: Array) -> Array:
    a, b, c = x.T
    return np.sin(a) + 7 * np.sin(b) ** 2 + c**4 * np.sin(a) / 10


def sobol_g(x: Array) -> Array:
    damping = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])
    return (1 + (np.abs(4 * x - 2) - 1) / (1 + damping)).prod(axis=1)


def crank(x: Array) -> Array:
    first, second, long_arm, short_arm, rod = x.T
    pin = long_arm * np.exp(1j * first) + short_arm * np.exp(1j * (first + second))
    return pin.real + np.sqrt(rod**2 - pin.imag**2)


# fmt: off
CASES = {
    "g34_2": periodic(g34, 2),
    "g34_4": periodic(g34, 4),
    "g34_8": periodic(g34, 8),
    "g3_6": periodic(g3, 6),
    "splines_10": periodic(splines, 10),
    "chain_6": periodic(chain, 6),
    "periodic_field_20": periodic(lambda x: field(np.sin(TURN * x)), 20),
    "affine_field_20": Case(field, [(-1, 1)] * 20),
    "borehole": Case(borehole, [(0.05, 0.15), (100, 50000), (63070, 115600), (990, 1110),
                                (63.1, 116), (700, 820), (1120, 1680), (9855, 12045)]),
    "otl_circuit": Case(otl_circuit, [(50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2),
                                      (50, 300)]),
    "piston": Case(piston, [(30, 60), (0.005, 0.02), (0.002, 0.01), (1000, 5000),
                            (90000, 110000), (290, 296), (340, 360)]),
    "ishigami": Case(ishigami, [(-np.pi, np.pi)] * 3),
    "sobol_g": Case(sobol_g, [(0, 1)] * 8),
    "crank": Case(crank, [(0, TURN), (0, TURN), (0.8, 1.2), (0.2, 0.4), (2.5, 3.5)], angles=2),
}
# fmt: on
