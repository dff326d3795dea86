"""Print the generator in `_learning/points/draws.py`, which is chosen component by component.

Each is the best of 3,000 random ones for the first 16 to 1,024 nodes: the one with the least
product of their worst-case errors, over the new variable alone and with one or two earlier ones.
"""

import numpy as np

rng = np.random.default_rng(0)
lags = np.arange(1, 1024, dtype=np.uint64)
counts = np.unique(np.round(16 * 2 ** (np.arange(25) / 4)))
# The share of the pairs of the first nodes that are each lag apart
shares = np.array([2 * np.maximum(1 - lags / count, 0) / count for count in counts])
singles, pairs = np.zeros((2, len(lags)))
for dim in range(32):
    candidates = rng.integers(0, 2**31, 3000, dtype=np.uint64) * np.uint64(2) + np.uint64(1)
    turns = candidates[:, np.newaxis] * lags % np.uint64(2**32) / 2**32
    kernels = 6 * turns * turns - 6 * turns + 1
    weights = 1 + 2 * singles / max(dim, 1) + pairs / max(dim * (dim - 1) / 2, 1)
    errors = (kernels * weights) @ shares.T + (1 + 2 * (dim > 0) + (dim > 1)) / counts
    best = np.argmin(np.log(errors).sum(axis=1))
    pairs += singles * kernels[best]
    singles += kernels[best]
    print(candidates[best])
