"""A physics: its unknowns at a node and a linear law. The element and the null space follow from those.

    flux[i, j] = law[i, j, k, l] d(unknown k) / d(x l)

A law may be anisotropic. It is at unit modulus, and lengths are in cells.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from pigp_geo.arrays import Floats


def hats(inside: Floats) -> Floats:
    """The 2**dim shape functions at (..., dim) places in the unit cell."""
    values = np.ones((*inside.shape[:-1], 1), inside.dtype)
    for axis in range(inside.shape[-1]):
        t = inside[..., axis, None]
        values = np.stack([values * (1 - t), values * t], -1).reshape(*inside.shape[:-1], 2 << axis)
    return values


def slopes(place: Floats) -> Floats:
    """(2**dim, dim) the shape functions' derivatives at a place in the unit cell."""
    steps = np.eye(len(place)) / 2
    return (hats(place + steps) - hats(place - steps)).T


@dataclass(frozen=True, eq=False)
class Physics:
    """Matrices are ordered by node and then unknown."""

    law: Floats  # (unknowns, dim, unknowns, dim), symmetric between its two halves

    @property
    def unknowns(self) -> int:
        return len(self.law)

    def matrix(self, derivatives: Floats) -> Floats:
        """k such that u.k.u = gradient : law : gradient, where each node has these (nodes, dim) weights."""
        blocks = np.einsum("aj,ijkl,bl->aibk", derivatives, self.law, derivatives)
        return blocks.reshape(len(derivatives) * self.unknowns, -1)

    def element(self) -> Floats:
        """Multilinear shape functions on a cell's corners, integrated exactly."""
        places = product(0.5 + np.array([-1, 1]) / 12**0.5, repeat=self.law.shape[1])
        return np.mean([self.matrix(slopes(np.array(place))) for place in places], axis=0)

    def null_space(self, points: Floats) -> Floats:
        """(k, ..., unknowns) the fields with no energy, such as rigid motions, at (..., dim) points."""
        shape = self.law.shape[:2]
        sizes, gradients = np.linalg.eigh(self.law.reshape(np.prod(shape), -1))
        linear = np.einsum(
            "kij,...j->k...i", gradients.T[sizes < 1e-12 * sizes[-1]].reshape(-1, *shape), points
        )
        even = [np.broadcast_to(each, linear.shape[1:]) for each in np.eye(self.unknowns)]
        return np.concatenate([even, linear])
