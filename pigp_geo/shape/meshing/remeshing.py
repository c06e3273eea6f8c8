"""Turn a part's triangles into ones fit for curved elements: well shaped, and sized by the curvature.

Each round splits long edges, merges short ones, flips diagonals, evens the vertices out, and puts them
back on the true surface. Creases stay edges throughout. Lengths are in cells.
"""

from collections.abc import Callable

import numpy as np

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.geometry.simplices import dot, length, lowest_of_each, measures, unit
from pigp_geo.shape.facets.editing import edge_lengths, flip, merges, split
from pigp_geo.shape.facets.triangles import area_normals, edges_of, quality
from pigp_geo.shape.facets.untangling import crossing_triangles, untangle
from pigp_geo.shape.meshing.sizes import GRADING, MEASURE, Sizes
from pigp_geo.shape.meshing.true_surface import TrueSurface

# Edges are split above, and merged below, these shares of the local size.
LONGEST, SHORTEST = 1.45, 0.7
# A triangle below this quality has its edges flipped, if that betters it.
POOR = 0.8
ROUNDS, MAX_MERGING_PASSES, UNCROSSING_ROUNDS = 4, 12, 2
# The steps by which crossing triangles are eased apart, and the longest edge of theirs that goes, in steps.
BLUNTING_STEPS, BLUNTED_EDGE = (0.01, 0.02, 0.04, 0.06, 0.1, 0.1, 0.15, 0.15, 0.2, 0.3), 10
# How far an edit may move the surface: this share of the size, or this length if it leaves a crease.
SHIFT_SHARE, CREASE_SHIFT = 0.35, 0.06
# A crease that turns by more than the angle of this cosine has a corner, which stays.
CORNER = np.cos(np.radians(55))
# At the default size, curves are followed less closely if they would take more triangles than this.
MAX_TRIANGLES = 70_000


class Remesher:
    """A closed surface that is edited in place. `coarsened` is how much wider than planned its edges are."""

    def __init__(self, vertices: Floats, triangles: Ints, surface: TrueSurface, sizes: Sizes) -> None:
        self.vertices, self.triangles, self.surface, self.sizes = vertices, triangles, surface, sizes
        self.edges, self.coarsened = edges_of(triangles), 1.0
        self.is_crease = surface.creases(vertices[self.edges.ends].mean(1), self.edges.faces)
        self.size = np.full(len(vertices), sizes.largest)

    def run(self) -> None:
        """All the rounds."""
        # Flipping as it goes stops a CAD face's long slivers from being cut into thousands.
        while self._split(edge_lengths(self.vertices, self.edges) > 2 * LONGEST * self.sizes.largest):
            self._flip(CREASE_SHIFT)
            self._flip(CREASE_SHIFT)
        for _ in range(ROUNDS):
            self._resize(self._settle())
            if self._split(edge_lengths(self.vertices, self.edges) > LONGEST * self._edge_sizes):
                self._settle()
            for _ in range(MAX_MERGING_PASSES):
                merged = self._merge()
                self._flip()
                if merged < 0.01 * len(self.vertices):
                    break
            self._even_out()
            self._flip()
        self._settle()

    def uncross(self) -> None:
        """Where the chords of one wall cut another, shorter ones follow the walls more closely."""
        for _ in range(UNCROSSING_ROUNDS):
            crossing = np.isin(self.edges.faces, crossing_triangles(self.vertices[self.triangles])).any(1)
            if not self._split(crossing & (edge_lengths(self.vertices, self.edges) > self.sizes.least / 2)):
                break
            self._settle()

    def blunt(self) -> None:
        """Where a wall thinner than the chords' sag still crosses itself, draw its rim back."""
        for step in BLUNTING_STEPS:
            self.vertices = untangle(self.vertices, self.triangles, step)
            crossing = self.triangles[crossing_triangles(self.vertices[self.triangles])]
            if not len(crossing):
                return
            lengths = edge_lengths(self.vertices, self.edges)
            short = np.isin(self.edges.ends, crossing).all(1) & (lengths < BLUNTED_EDGE * step)
            source, target = self.edges.ends[short].ravel(), self.edges.ends[short, ::-1].ravel()
            self._rename(merges(self.vertices, self.triangles, source, target, 4 * step, gentle=False))

    def follow_border(self, covers: Callable[[Floats], Bools], reach: float) -> None:
        """Put a vertex where each edge leaves a patch; `covers` tests for being within `reach` of it."""
        on = covers(self.vertices)
        crossing = np.flatnonzero(on[self.edges.ends].sum(1) == 1)
        ends = self.edges.ends[crossing]
        backward = on[ends[:, 1]]
        inner, outer = np.where(backward, ends[:, ::-1].T, ends.T)
        start, step = self.vertices[inner], self.vertices[outer] - self.vertices[inner]
        facing = unit(self._normals[self.edges.faces[crossing]].sum(1))
        share = np.zeros(len(crossing))
        for stride in 0.5 ** np.arange(1, 8):
            tried = start + (share + stride)[:, None] * step
            distance, normals = self.surface.planes(tried, facing)
            share += stride * covers(tried - distance[:, None] * normals)
        share -= reach / length(step)
        # A vertex near the border slides onto it, and otherwise the edge is split there.
        nearer, gap = np.where(share < 0.5, inner, outer), np.minimum(share, 1 - share)
        slides = np.where(self.is_crease[crossing], ~self._corners[nearer], self._crease_counts[nearer] == 0)
        rows = np.flatnonzero((gap < 0.3) & slides)
        rows = rows[lowest_of_each(nearer[rows], gap[rows])]
        rows = rows[share[rows] * length(step[rows]) > reach / 2]
        wanted = self.vertices.copy()
        wanted[nearer[rows]] = start[rows] + share[rows, None] * step[rows]
        self._move(wanted)
        cut = (gap >= 0.3) | (~slides & (gap > 0.15))
        cut &= ~np.isin(ends, nearer[rows]).any(1)
        self._split(np.isin(np.arange(len(self.is_crease)), crossing[cut]), np.abs(backward - share)[cut])
        moved = np.arange(len(self.vertices)) >= len(wanted)
        moved[nearer[rows]] = True
        self._settle(moved)

    @property
    def creases(self) -> Ints:
        """(n, 2) vertices of the edges that lie along a crease."""
        return self.edges.ends[self.is_crease]

    @property
    def _normals(self) -> Floats:
        return unit(area_normals(self.vertices[self.triangles]))

    @property
    def _edge_sizes(self) -> Floats:
        return self.size[self.edges.ends].mean(1)

    @property
    def _crease_counts(self) -> Ints:
        return np.bincount(self.creases.ravel(), minlength=len(self.vertices))

    @property
    def _corners(self) -> Bools:
        counts = self._crease_counts
        return (counts > 2) | ((counts == 2) & (length(self._along_creases(unit)) ** 2 > 2 - 2 * CORNER))

    @property
    def _crease_curvature(self) -> Floats:
        """A shallow rim bends tightly on sides that hardly do. No edge may span such a bend."""
        spans = np.repeat(edge_lengths(self.vertices, self.edges)[self.is_crease], 2)
        reach = np.bincount(self.creases.ravel(), spans, len(self.vertices)).clip(1e-9) / 2
        return length(self._along_creases(unit)) / reach * (self._crease_counts == 2)

    def _along_creases(self, measure: Callable[[Floats], Floats]) -> Floats:
        """At each vertex, the sum of `measure` of the steps to its neighbours on a crease."""
        total, (first, second) = np.zeros_like(self.vertices), self.creases.T
        steps = measure(self.vertices[second] - self.vertices[first])
        np.add.at(total, first, steps)
        np.add.at(total, second, -steps)
        return total

    def _relink(self, triangles: Ints, creases: Ints) -> None:
        self.triangles, self.edges = triangles, edges_of(triangles)
        keys = [len(self.vertices), 1]
        self.is_crease = np.isin(self.edges.ends @ keys, np.sort(creases, 1) @ keys, kind="sort")

    def _split(self, wanted: Bools, along: Floats | float = 0.5) -> bool:
        if not wanted.any():
            return False
        added = len(self.vertices) + np.flatnonzero(self.is_crease[wanted])
        halves = np.column_stack([self.edges.ends[wanted & self.is_crease].ravel(), np.repeat(added, 2)])
        self.size = np.append(self.size, self._edge_sizes[wanted])
        self.vertices, triangles = split(self.vertices, self.triangles, self.edges, wanted, along)
        self._relink(triangles, np.vstack([self.creases, halves]))
        return True

    def _flip(self, tolerance: float | None = None) -> None:
        poor = quality(self.vertices[self.triangles])[self.edges.faces].min(1) < POOR
        wanted = poor & ~self.is_crease
        if wanted.any():
            shift = tolerance or SHIFT_SHARE / 2 * self._edge_sizes[wanted]
            self._relink(flip(self.vertices, self.triangles, self.edges, wanted, shift), self.creases)

    def _merge(self) -> int:
        edges, lengths, sizes = self.edges, edge_lengths(self.vertices, self.edges), self._edge_sizes
        longest = np.zeros(len(self.vertices))
        np.maximum.at(longest, edges.ends, lengths[:, None])
        lengths, sizes = lengths[:, None], sizes[:, None]
        fits = (lengths < SHORTEST * sizes) & (longest[edges.ends] + lengths / 2 < LONGEST * sizes)
        rows, end = np.nonzero(fits | (lengths < SHORTEST / 2 * sizes))
        source, target = edges.ends[rows, end], edges.ends[rows, 1 - end]
        keeps = np.where(self.is_crease[rows], ~self._corners[source], self._crease_counts[source] == 0)
        tolerance = np.where(keeps, SHIFT_SHARE * sizes[rows, 0], CREASE_SHIFT)
        return self._rename(merges(self.vertices, self.triangles, source, target, tolerance, gentle=True))

    def _rename(self, merged: Ints) -> int:
        """Merge each vertex into the one that `merged` names, and count those that went."""
        stays = merged == np.arange(len(merged))
        renamed = (np.cumsum(stays) - 1)[merged]
        triangles, self.vertices, self.size = renamed[self.triangles], self.vertices[stays], self.size[stays]
        self._relink(triangles[(triangles != triangles[:, [1, 2, 0]]).all(1)], renamed[self.creases])
        return int((~stays).sum())

    def _even_out(self) -> None:
        corners, owners = self.vertices[self.triangles], self.triangles.ravel()
        weighted = area_normals(corners)
        weights = length(weighted) / self.size[self.triangles].mean(1) ** 2 + 1e-12
        pull, normals = np.zeros((2, *self.vertices.shape))
        np.add.at(pull, self.triangles, weights[:, None, None] * (corners.mean(1, keepdims=True) - corners))
        np.add.at(normals, self.triangles, weighted[:, None])
        pull, normals = pull / np.bincount(owners, np.repeat(weights, 3))[:, None], unit(normals)
        pull -= dot(pull, normals)[:, None] * normals
        counts = self._crease_counts
        # Halfway along a crease, less the part that would cut its bend.
        slide, bend = self._along_creases(lambda steps: steps) / 4, self._along_creases(unit)
        slide -= (dot(slide, bend) / (dot(bend, bend) + 1e-9))[:, None] * bend
        pull[counts > 0] = (slide * ((counts == 2) & ~self._corners)[:, None])[counts > 0]
        self._move(self.vertices + pull)

    def _settle(self, chosen: Bools | None = None) -> Floats:
        """Project the `chosen` vertices, or all. Returns the (n, 3, 3) true normals of their triangles."""
        chosen = np.ones(len(self.vertices), bool) if chosen is None else chosen
        own, sharp = chosen[self.triangles].any(1), self._crease_counts > 0
        wanted, normals = self.surface.project(
            self.vertices, self.triangles[own], self._normals[own, None], sharp
        )
        self._move(np.where(chosen[:, None], wanted, self.vertices))
        return normals

    def _move(self, wanted: Floats) -> None:
        """To `wanted`, but for the corners of triangles that would fold."""
        before = self._normals
        while True:
            folded = self.triangles[dot(before, unit(area_normals(wanted[self.triangles]))) < 0.5]
            if (wanted[folded] == self.vertices[folded]).all():
                break
            wanted[folded] = self.vertices[folded]
        self.vertices = wanted

    def _resize(self, normals: Floats) -> None:
        corners, owners = self.vertices[self.triangles], self.triangles.ravel()
        turns, spans = (((values - values[:, [1, 2, 0]]) ** 2).sum((1, 2)) for values in (normals, corners))
        # A triangle counts by its turn, or a flat face would coarsen the tight curve that meets it.
        weights = turns + 1e-9
        summed, total = (
            np.bincount(owners, np.repeat(each, 3)) for each in (weights * turns / spans, weights)
        )
        # On a cylinder, the mean square of the curvature over all directions is half of the largest.
        size = self.sizes.at(self.vertices, np.maximum(np.sqrt(2 * summed / total), self._crease_curvature))
        ends, rise = self.edges.ends, GRADING * edge_lengths(self.vertices, self.edges)[:, None]
        for _ in range(4):
            np.minimum.at(size, ends, size[ends[:, ::-1]] + rise)
        count = (measures(corners) / (MEASURE[2] * size[self.triangles].mean(1) ** 2)).sum()
        self.coarsened = max(1.0, float(count / MAX_TRIANGLES) ** 0.5 / max(self.sizes.fineness, 1))
        self.size = self.coarsened * size
