"""Functions to sample. They live in a module, so that worker processes can import them."""

import os
import time
from pathlib import Path

import numpy as np


def smooth(x):
    """Works on one point and on many. Its values do not depend on how points are grouped."""
    u = x - np.floor(x)
    return 1 + ((u * (1 - u)) ** 2).sum(axis=-1) * (u[..., 0] * (1 - u[..., 0]) + 3)


def polynomial(x):
    """1 + 2 cos(2 pi x0) + 4 sin(2 pi (x0 + 2 x1)), whose coefficients are in COEFFICIENTS."""
    x0, x1 = 2 * np.pi * x[..., 0], 2 * np.pi * x[..., 1]
    return 1 + 2 * np.cos(x0) + 4 * np.sin(x0 + 2 * x1)


COEFFICIENTS = {(0, 0): 1, (1, 0): 1, (-1, 0): 1, (1, 2): -2j, (-1, -2): 2j}


def expected_coefficients(index_set):
    return np.array([COEFFICIENTS.get(tuple(k), 0) for k in index_set.frequencies.tolist()])


class Logged:
    """`smooth`, slowed down. Every call leaves a line with its number of points in a file."""

    def __init__(self, path, seconds_per_point=0.0):
        self.path, self.seconds_per_point = Path(path), seconds_per_point

    def __call__(self, x):
        count = len(np.atleast_2d(x))
        with self.path.open("a") as log:
            log.write(f"{count}\n")
        time.sleep(count * self.seconds_per_point)
        return smooth(x)

    def calls(self):
        return [int(line) for line in self.path.read_text().split()] if self.path.exists() else []


class KillsItsWorkerOnce(Logged):
    def __call__(self, x):
        if len(self.calls()) >= 5:
            try:
                self.path.with_suffix(".killed").touch(exist_ok=False)
            except FileExistsError:
                pass
            else:
                os._exit(9)
        return super().__call__(x)


def fails_in_a_corner(x):
    if (x[..., 0] > 0.9).any():
        raise ZeroDivisionError("the solver diverged")
    return smooth(x)


BOX = {"a": (0, 1), "b": (-2, 3), "c": (1, 2)}


def bump(x):
    """Smooth on BOX, but no polynomial. Its values do not depend on how points are grouped."""
    return 1 / (2 + x[..., 0] + x[..., 1] * x[..., 1] / 9) + x[..., 0] * x[..., 2]


class Recorded:
    """A function that remembers every point."""

    def __init__(self, f=bump):
        self.f, self.points = f, []

    def __call__(self, x):
        self.points.extend(map(tuple, np.atleast_2d(x).tolist()))
        return self.f(x)

    @property
    def repeats(self):
        return len(self.points) - len(set(self.points))


class Stubborn(Exception):
    """It pickles, but cannot be unpickled."""

    def __init__(self, first, second):
        super().__init__(f"{first} {second}")


def is_unlucky(x):
    """True at a tenth of all points, scattered."""
    return x[..., 1] * 1e4 % 1 < 0.1


def bump_or_exception(x):
    if is_unlucky(x).any():
        raise Stubborn("mesh", "tangled")
    return bump(x)
