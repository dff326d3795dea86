"""The first points of a study that has a distribution, which lie where the variables have mass.

They are the nodes j z / 2^32 + shift of one rank-1 lattice, for j = 0, 1, 2 and so on, through the
quantile functions. Stored studies rely on every number here.
"""

from __future__ import annotations

import numpy as np

from ..._axes.discrete import DiscreteAxis
from ..._axes.quantiles import Floats
from ..._axes.spreading import widened, widening
from ..._axes.variables import Variables

# From tools/draws_generator.py: the first 16 to 1,024 nodes are even in any three variables.
# fmt: off
GENERATOR = (
    1660962131, 1126643693, 2374647677, 1740902221, 1347810209, 3535185607, 2211864487, 3640812149,
    1539123819, 360411389, 3696520499, 3776391989, 2794602247, 1992676021, 4022007079, 3348253949,
    3862354123, 2461512603, 1059221171, 4098862541, 3024188263, 3404629419, 3137763891, 2889688453,
    3306923617, 3053897737, 2422218057, 843744527, 2031186997, 1590300033, 709498607, 4127324133,
)
# fmt: on


def draws(variables: Variables, seed: int, start: int, stop: int) -> tuple[Floats, Floats]:
    """Return the points from `start` to `stop` - 1, and the logarithms of their weights."""
    dim, known = len(variables.free), len(GENERATOR)
    numbers = np.arange(start, stop, dtype=np.uint64)[:, np.newaxis]
    # NumPy keeps the raw stream of a bit generator the same from release to release.
    stream = np.random.PCG64([seed, 2**32])
    codes = stream.random_raw(dim)[:known] + numbers * np.array(GENERATOR[:dim], np.uint64)
    # Few nodes of a lattice cannot keep more variables apart, so those are drawn at random.
    stream.advance(start * max(dim - known, 0))
    codes = np.hstack([codes, stream.random_raw((stop - start, max(dim - known, 0)))])
    u = ((codes & np.uint64(2**32 - 1)) + 0.5) * 2.0**-32
    factors = widening(~variables.periodic, 1.0)
    wide, log_ratios = widened(u, factors)
    points = variables.draw(wide).clip(*variables.box.T)
    for place, axis in enumerate(variables.free_axes):
        if isinstance(axis, DiscreteAxis):
            own = axis.spread(u[:, place], factors[place] - 1)
            points[:, variables.free[place]], log_ratios[:, place] = own
    return points, log_ratios.sum(axis=1)
