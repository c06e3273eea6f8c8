"""Gaussian-process conditioning: posterior = mean + W (prescribed - mean at the samples).

W = c(x, X) c(X, X)^-1 with c = exp(-phi |x - x'|^2). The kernel dies within a few cells, so each
point is conditioned on its nearest samples alone, and W is sparse and costs linear time.
"""

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from pigp_geo.arrays import Bools, Floats, Ints

NUGGET = 1e-5  # keeps c(X, X) invertible
CUTOFF = 1e-2  # a point whose kernel to every sample is below this keeps the mean
NEAREST = 12  # samples a point is conditioned on; more cost their cube and move W by little
_CHUNK = 8192


def reach(phi: float) -> float:
    """The distance, in cells, at which the kernel falls to the cutoff."""
    return float(np.sqrt(-np.log(CUTOFF) / phi))


def joined_to(sampled: Bools, element_nodes: Ints, steps: int) -> Bools:
    """Nodes within `steps` elements of a sample, so that conditioning does not jump a gap."""
    near = sampled.copy()
    for _ in range(steps):
        near[element_nodes[near[element_nodes].any(1)]] = True
    return near


def posterior_weights(
    points: Floats, sampled: Bools, phi: float, within: Bools | None = None
) -> sp.csr_array:
    """W as a square matrix over `points`, of which `sampled` are the samples.

    Only points `within` feel the samples. A sample's own row is exact, with no nugget.
    """
    samples = np.flatnonzero(sampled)
    rows, columns, weights = [samples], [samples], [np.ones(len(samples))]
    others = np.flatnonzero(~sampled if within is None else within & ~sampled)
    if len(samples) and len(others):
        tree, count = cKDTree(points[samples]), min(NEAREST, len(samples))
        others = others[np.isfinite(tree.query(points[others], distance_upper_bound=reach(phi))[0])]
        for start in range(0, len(others), _CHUNK):
            chunk = others[start : start + _CHUNK]
            distance, nearest = tree.query(points[chunk], list(range(1, count + 1)))
            offsets = tree.data[nearest] - points[chunk, None]
            apart = distance[:, :, None] ** 2 + distance[:, None] ** 2 - 2 * offsets @ offsets.mT
            covariance = np.exp(-phi * apart) + NUGGET * np.eye(count)
            solved = np.linalg.solve(covariance, np.exp(-phi * distance**2)[..., None])[..., 0]
            row, column = np.nonzero(abs(solved) > 10 * NUGGET)
            rows.append(chunk[row])
            columns.append(samples[nearest[row, column]])
            weights.append(solved[row, column])
    where = np.concatenate(rows), np.concatenate(columns)
    return sp.csr_array((np.concatenate(weights), where), shape=(len(points), len(points)))
