"""Shifted lattice rules on the unit cube, for integrals of a fit."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .quantiles import Floats

SIZES = (127, 509, 2039, 8191, 32749, 131071, 524287)


def rule_nodes(size: int, dim: int, shift: int, start: int, stop: int) -> Floats:
    """Return nodes of a rule, folded so that a function need not be periodic."""
    nodes = np.arange(start, stop)[:, np.newaxis] * _generator(size, dim) % size / size
    nodes += np.random.default_rng(shift).random(dim)
    return np.asarray(np.clip(2 * np.abs(nodes - np.rint(nodes)), 2.0**-53, 1 - 2.0**-53))


@lru_cache(maxsize=64)
def _generator(size: int, dim: int) -> NDArray[np.int64]:
    lengths = np.diff([*range(0, dim, 2048), dim]).tolist()  # A torus has a limited dimension.
    tori = [_core.Torus([True] * length, seed) for seed, length in enumerate(lengths)]
    return np.concatenate([torus.generator(size, 0) for torus in tori]).astype(np.int64)
