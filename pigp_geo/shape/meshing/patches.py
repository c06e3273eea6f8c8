"""Where each support and load acts, exactly and with no grid. Lengths are in cells."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.conditions import apply
from pigp_geo.design import Design
from pigp_geo.geometry.selecting.selection import Selection
from pigp_geo.geometry.simplices import area_vectors, dot, enclosed, measures, subdivide, unit
from pigp_geo.geometry.tree import Tree
from pigp_geo.grid.model import Grid
from pigp_geo.keys.selectors import GroupSelector
from pigp_geo.shape.sketch.fitting import MAX_SAGITTA

# A node this close to a patch is on it, by dimension. It allows for remeshing a curved face.
ON_PATCH = {2: 0.05, 3: 0.08}
FAN = 0.3  # the slope at which a point above the joint of two simplices still lies on them
# About the most points that stand for one patch.
MAX_SAMPLES = 100_000
BORDER_SPACING = 0.5


@dataclass(frozen=True, eq=False)
class Patch:
    name: str  # such as support_1_wall; unique by its first two words
    dim: int
    simplices: Floats  # as in Selection
    is_support: bool
    is_spread: bool = False  # a point or a line whose force `spreading` hands to the material round it

    @property
    def is_body(self) -> bool:
        return self.dim == self.simplices.shape[2]

    @cached_property
    def _tree(self) -> Tree:
        return Tree(self.simplices)

    def covers(self, points: Floats) -> Bools:
        reach = ON_PATCH[points.shape[1]]
        near = self._tree.distance(points, 2 * reach) <= reach
        return near | self._tree.encloses(points) if self.is_body else near

    def distance(self, points: Floats, limit: float) -> Floats:
        """To the patch, up to `limit`."""
        return self._tree.distance(points, limit)

    def under(self, points: Floats, normals: Floats) -> Ints:
        """For (n, dim) points of the part's surface, the simplex of a face patch that each lies on, or -1."""
        own = unit(area_vectors(self.simplices))
        # A drawn arc stands off the chords that it was read as.
        is_bent = points.shape[1] == 2 and np.abs(own @ own[0]).min() < 1 - 1e-9
        reach = MAX_SAGITTA if is_bent else ON_PATCH[points.shape[1]]
        found = np.full(len(points), -1)
        for side in (1, -1):
            left = np.flatnonzero(found < 0)
            found[left] = self._tree.nearest_facing(points[left], side * normals[left], reach)
        near = np.flatnonzero(found >= 0)
        height = dot(points[near] - self.simplices[found[near], 0], own[found[near]])
        beside = self._tree.distance(points[near], 2 * reach) ** 2 - height**2
        found[near[beside > (FAN * height) ** 2 + 1e-8]] = -1
        return found

    @cached_property
    def border(self) -> Floats:
        """Points where the patch ends, which is where stress gathers."""
        dim = self.simplices.shape[2]
        if self.is_body:
            return self.simplices[:0, 0]
        if self.dim < dim - 1:
            return self.samples(BORDER_SPACING)
        points, ids = np.unique(self.simplices.reshape(-1, dim).round(6), axis=0, return_inverse=True)
        ids = ids.reshape(-1, dim)
        sides = np.sort(np.vstack([np.delete(ids, corner, 1) for corner in range(dim)]), 1)
        sides, uses = np.unique(sides, axis=0, return_counts=True)
        return subdivide(points[sides[uses == 1]], BORDER_SPACING)[0].mean(1)

    def samples(self, spacing: float) -> Floats:
        """Points spread over the patch, or over a body's boundary."""
        return subdivide(self.simplices, spacing)[0].mean(1)

    def load_samples(self, spacing: float, forces: Floats) -> tuple[Floats, Floats]:
        """Points, and the (..., n_points, k) shares at them of the (..., n_simplices, k) `forces`."""
        if not self.is_body:
            pieces, owner = subdivide(self.simplices, spacing)
            shares = measures(pieces) / np.maximum(measures(self.simplices), np.finfo(float).tiny)[owner]
            return pieces.mean(1), shares[:, None] * forces[..., owner, :]
        low, extent = self.simplices.min((0, 1)), np.ptp(self.simplices, axis=(0, 1))
        step = max(spacing, (enclosed(self.simplices) / MAX_SAMPLES) ** (1 / self.dim))
        counts = np.ceil(extent / max(step, (extent.prod() / (20 * MAX_SAMPLES)) ** (1 / self.dim))).astype(
            int
        )
        points = low + (np.indices(counts).reshape(self.dim, -1).T + 0.5) * extent / counts
        inside = self._tree.encloses(points)
        points = points[inside] if inside.any() else self.samples(1)
        return points, np.repeat(forces.sum(-2, keepdims=True) / len(points), len(points), -2)


# Kept for their trees and borders, which every mesh of every check needs.
_PATCHES: "WeakKeyDictionary[Selection, dict[tuple[str, Grid], Patch]]" = WeakKeyDictionary()


def patches_of(design: Design, entries: Sequence[Any]) -> list[Patch]:
    """One for each applied support, load or mass. The pieces of one entry are named 1, 1b, 1c."""
    patches, seen = [], Counter[str]()
    for entry in entries:
        kind, number = entry.name.split()
        on = getattr(design.problem, kind)[int(number) - 1].on
        groups = [str(selector.group) for selector in on if isinstance(selector, GroupSelector)]
        count = seen[entry.name]
        suffix = "" if not count else chr(ord("a") + count) if count < 26 else f"z{count}"
        name = "_".join([kind, number + suffix, *groups[:1]])
        dim, is_support = entry.selection.dim, kind == "support"
        is_spread = not is_support and dim < design.model.dim - 1
        known = _PATCHES.setdefault(entry.selection, {})
        if (key := (name, design.model.grid)) not in known:
            known[key] = Patch(name, dim, key[1].index(entry.selection.simplices), is_support, is_spread)
        patches.append(known[key])
        seen[entry.name] += 1
    return patches


def all_patches(design: Design) -> list[Patch]:
    """Those of the supports, the loads, the masses, the outputs and the heat."""
    applied = apply(design.problem, design.domain)
    others = (
        [each for each in applied.bodies if not each.floats],
        [each for each in applied.heat if not each.is_whole],
    )
    return patches_of(design, [*applied.supports, *applied.loads, *applied.masses, *others[0], *others[1]])
