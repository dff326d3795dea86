"""The problems of few_runs.csv, and further ones of the same kinds.

The published models come from UQTestFuns 0.7 (Wicaksono and Hecht), with their own distributions.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import multilattice as ml

Array = NDArray[np.float64]
PHYSICAL = (
    *("Borehole", "DampedOscillator", "Flood", "OTLCircuit20D"),
    *("Piston", "RSSpeedReducerShaft", "RobotArm", "Sulfur"),
)


class Study(NamedTuple):
    f: Callable[[Array], Array]
    variables: list[Any]

    def at(self, probabilities: Array) -> Array:
        """Return the points at these quantiles."""
        laws = [
            stats.uniform(entry.low, entry.high - entry.low)
            if isinstance(entry, ml.Periodic)
            else stats.uniform(entry[0], entry[1] - entry[0])
            if isinstance(entry, tuple)
            else entry
            for entry in self.variables
        ]
        return np.column_stack([law.ppf(u) for law, u in zip(laws, probabilities.T, strict=True)])

    def fresh(self, count: int = 5000) -> tuple[Array, Array]:
        points = self.at(np.random.default_rng(12345).random((count, len(self.variables))))
        return points, self.f(points)


def relative_error(predicted: Array, values: Array) -> float:
    """Return the root mean square error over the deviation, both pooled over the outputs."""
    return float(np.sqrt(np.mean((predicted - values) ** 2) / np.mean(values.var(axis=0))))


def published(name: str) -> Study:
    import uqtestfuns

    try:
        model = getattr(uqtestfuns, name)(input_dimension=6)
    except (TypeError, ValueError):
        model = getattr(uqtestfuns, name)()
    variables = [_law(m.distribution, *m.parameters.tolist()) for m in model.prob_input.marginals]
    return Study(lambda x: np.ravel(model(x)), variables)


def _law(family: str, a: float, b: float, *more: float) -> Any:
    match family:
        case "uniform":
            return float(a), float(b)
        case "normal":
            return stats.norm(a, b)
        case "lognormal":
            return stats.lognorm(b, scale=np.exp(a))
        case "gumbel":
            return stats.gumbel_r(a, b)
        case "triangular":
            return stats.triang((more[0] - a) / (b - a), a, b - a)
        case "trunc-normal":
            return stats.truncnorm((more[0] - a) / b, (more[1] - a) / b, a, b)
    return _TruncatedGumbel(a=more[0], b=more[1])(a, b, *more)


class _TruncatedGumbel(stats.rv_continuous):
    def _cdf(self, x: Array, mode: Array, width: Array, low: Array, high: Array) -> Array:
        at, first, last = (np.exp(-np.exp((mode - v) / width)) for v in (x, low, high))
        return (at - first) / (last - first)

    def _ppf(self, u: Array, mode: Array, width: Array, low: Array, high: Array) -> Array:
        first, last = (np.exp(-np.exp((mode - v) / width)) for v in (low, high))
        return mode - width * np.log(-np.log(first + u * (last - first)))


def _trajectory(rate: Callable[..., Array], y: Array, step: float, count: int, parts: int) -> Array:
    """Return `count` states, `step` apart, by the Runge-Kutta method of order four."""
    h, states = step / parts, [y]
    for t in h * np.arange((count - 1) * parts):
        slopes = [rate(t, y)]
        for share in (0.5, 0.5, 1):
            slopes.append(rate(t + share * h, y + share * h * slopes[-1]))
        y = y + h * np.tensordot([1 / 6, 1 / 3, 1 / 3, 1 / 6], slopes, 1)
        states.append(y)
    return np.array(states[::parts]).T


def drug(x: Array) -> Array:
    """The concentration after an oral dose, with two compartments, at 240 times."""
    ka, clearance, volume, flow, other_volume, dose = x.T[..., np.newaxis]
    out, back = clearance / volume, flow / other_volume
    half = (out + back + flow / volume) / 2
    root = np.sqrt(half**2 - out * back)
    rates, t = [ka, half + root, half - root], np.arange(240) / 10
    terms = [
        (back - r) / ((rates[i - 1] - r) * (rates[i - 2] - r)) * np.expm1(-r * t)
        for i, r in enumerate(rates)
    ]
    return dose * ka / volume * sum(terms)


def epidemic(x: Array) -> Array:
    """The infectious share of an SEIRS model with a lockdown, on 200 days."""
    r0, latency, illness, seed, day, effect, immunity = x.T

    def rate(t: float, y: Array) -> Array:
        new = r0 * (1 - effect * stats.logistic._cdf((t - day) / 2)) * y[0] * y[2] / illness
        ill, well = y[1] / latency, y[2] / illness
        return np.array([(1 - y.sum(axis=0)) / immunity - new, new - ill, ill - well])

    return _trajectory(rate, np.array([1 - 10**seed, 10**seed, 0 * seed]), 1, 200, 2)[:, 2]


def car(x: Array) -> Array:
    """The height of a quarter car's body after a bump, at 150 times."""
    body, wheel, spring, tyre, damper, speed, bump = x.T

    def rate(t: float, y: Array) -> Array:
        travel, road = y[0] - y[1], bump * np.exp(-2 * (speed * t - 1.5) ** 2)
        force = spring * (travel + 40 * travel**3) + damper * (y[2] - y[3])
        return np.array([y[2], y[3], -force / body, (force + tyre * (road - y[1])) / wheel])

    return _trajectory(rate, np.zeros((4, len(x))), 1.5 / 149, 150, 3)[:, 0]


def _spreads(*pairs: tuple[float, float]) -> list[Any]:
    return [stats.lognorm(sigma, scale=median) for median, sigma in pairs]


SERIES = {
    "drug": Study(
        drug, _spreads((1.2, 0.5), (5, 0.35), (30, 0.3), (8, 0.4), (60, 0.4), (100, 0.15))
    ),
    "epidemic": Study(
        epidemic, [(1.8, 3.2), (3, 6), (4, 9), (-4.5, -3.5), (30, 70), (0.2, 0.7), (120, 400)]
    ),
    "car": Study(
        car, [(250, 400), (30, 50), (16e3, 28e3), (15e4, 22e4), (900, 2200), (5, 12), (0.03, 0.08)]
    ),
}


def _beam(x: Array) -> Array:
    modulus, sideways, down, width, depth, length = x.T
    return length**3 / (modulus * width * depth) * np.hypot(down / depth**2, sideways / width**2)


def _column(x: Array) -> Array:
    strength, load, moment, side = x.T
    return 1 - 4 * moment / (side**3 * strength) - (load / (side**2 * strength)) ** 2


def _footing(x: Array) -> Array:
    angle, cohesion, weight, width, depth, load = x.T
    slope = np.tan(np.radians(angle))
    factor = np.exp(np.pi * slope) * np.tan(np.radians(45 + angle / 2)) ** 2
    bearing = (factor - 1) * (cohesion / slope + weight * width * slope) + weight * depth * factor
    return bearing * width - load


def _exchanger(x: Array) -> Array:
    hot, cold, inner, outer, fouling, area, gap = x.T
    units = area / (1 / inner + 1 / outer + fouling) / (4180 * hot)
    decay = np.exp(-units * (1 - hot / cold))
    return gap * hot * (1 - decay) / (1 - hot / cold * decay)


def _plume(x: Array) -> Array:
    rate, wind, height, offset, distance, spread = x.T
    wide, high = spread * distance**0.9, 0.6 * spread * distance**0.85
    return rate / (wind * wide * high) * np.exp(-((offset / wide) ** 2 + (height / high) ** 2) / 2)


def _reactor(x: Array) -> Array:
    heat, time, first, second, feed = x.T
    a, b = first * np.exp(20 - 7000 / heat), second * np.exp(25 - 9200 / heat)
    return feed * a * time / ((1 + a * time) * (1 + b * time))


def _filter(x: Array) -> Array:
    resistor, coil, capacitor, frequency, load = x.T
    s = 2j * np.pi * frequency
    return np.abs(1 / (1 + (resistor + s * coil) * (s * capacitor + 1 / load)))


def _fatigue(x: Array) -> Array:
    growth, exponent, stress, crack, toughness, shape = x.T
    last, power = (toughness / (shape * stress)) ** 2 / np.pi, 1 - exponent / 2
    return (crack**power - last**power) / (-power * growth * (shape * stress * 1.77) ** exponent)


N, G = stats.norm, stats.gumbel_r
# Engineering formulas that took no part in the peers' table
FURTHER = {
    "beam": Study(_beam, [N(29, 1.5), N(5, 1), N(10, 1), (2, 3), (3, 4.5), N(100, 2)]),
    "column": Study(_column, [*_spreads((5, 0.1)), N(500, 100), G(1800, 300), (14, 20)]),
    "footing": Study(
        _footing, [N(30, 3), *_spreads((15, 0.3)), N(19, 1), (1.5, 3), (0.5, 2), G(900, 150)]
    ),
    "exchanger": Study(
        _exchanger, [(0.5, 2), (2.5, 5), (800, 4e3), (500, 3e3), (0, 6e-4), (4, 12), (40, 80)]
    ),
    "plume": Study(
        _plume,
        [
            *_spreads((10, 0.3)),
            stats.weibull_min(2.2, 1, 5),
            (20, 60),
            N(0, 40),
            (500, 2e3),
            (0.1, 0.25),
        ],
    ),
    "reactor": Study(_reactor, [(320, 380), (1, 10), (0.5, 2), (0.5, 2), (0.8, 1.2)]),
    "filter": Study(_filter, [(8, 25), (8e-3, 12e-3), (8e-6, 12e-6), (250, 750), (200, 1000)]),
    "fatigue": Study(
        _fatigue,
        [
            *_spreads((5e-12, 0.3)),
            N(3, 0.08),
            N(90, 10),
            *_spreads((1e-3, 0.4)),
            N(60, 6),
            (1, 1.3),
        ],
    ),
}


def study_named(name: str) -> Study:
    return SERIES.get(name) or FURTHER.get(name) or published(name)
