"""Decide which stresses count, how far they can be trusted, and where the mesh is too coarse to say.

Only a singularity that the user's supports or loads make is left out. A sharp inner corner has no finite
stress either, but the shape could have been round there, so it is judged and named.
"""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from pigp_geo.arrays import Bools, Floats
from pigp_geo.checks.verify.elasticity import von_mises
from pigp_geo.checks.verify.misfit import misfit
from pigp_geo.checks.verify.sections import contact_stresses, cut_stresses
from pigp_geo.checks.verify.singular import EDGE, Singularities
from pigp_geo.checks.verify.traction import unbalanced
from pigp_geo.threads import allowed

CORNER = "a sharp inner corner"
CLEAR = 0.5  # of the part's width: further than this from a sharp corner, the stress is its own
# Where the cells are under this share of their first size, the peak's error is about half of the scatter.
TWICE_HALVED = 0.3
# Of a singular stress across a step of one reach: its sag from a straight line, over its fall.
BEND = 0.25
# On a held face, where no traction is known to check it by, the stress at a zone's edge reads too low by this
# share for each reach of the cells' size.
HELD = 0.07
LOOK = EDGE / 3  # of the part's width: the cells on which a sharp corner must show that it is not the peak


class Peaks:
    """Fields are (n_cases, n_nodes).

    The first nodes outside a zone take the stress at its very edge, so that the peak does not depend on
    where the nodes fall.
    """

    def __init__(self, places: Singularities, among: Bools | bool = True) -> None:
        """Only the stress `among` some cases and nodes counts."""
        self._among = among
        self.places, self.mesh, self.stress = (
            places,
            places.mesh,
            von_mises(places.response.stress, places.design.material.layering),
        )
        self._distance, self._outer_half = (
            np.full(self.stress.shape, np.inf),
            np.ones(self.stress.shape, bool),
        )
        self.cause: str | None = None  # what makes the largest stress meaningless
        peak = np.unravel_index(self.stress.argmax(), self.stress.shape)
        for zone in places.excused:
            distance = zone.distance(self.mesh)
            np.minimum(self._distance, distance, out=self._distance)
            self._outer_half &= (distance > 0.5) | (zone.narrow is None)
            self.cause = self.cause or (zone.name if distance[peak] < 1 else None)
        # A part that lies wholly within reach has nothing else to be judged by.
        self._distance[(self._distance < 1).all(1)] = np.inf
        self.judged: Bools = self._distance >= 1
        self.pointwise = self._outside(self.stress)
        self.at_corner = self._near(places.powers > 0, EDGE)
        self.cause = self.cause or (CORNER if self.at_corner[peak[1]] else None)
        is_clear = ~self._near(places.powers > 0, CLEAR)
        self.clear = self.pointwise * is_clear

        error = places.response.scatter * np.where(self.sizes < TWICE_HALVED * self.mesh.size, 0.5, 1)
        hot = self.pointwise.max(0) > self.clear.max() / 2
        ripple, on_ridge = misfit(self.mesh, hot, self.sizes, EDGE * places.width)
        left = unbalanced(self.mesh, places.conditions, places.response.stress, places.design.model.thickness)
        error += self.stress * ripple  # in a fillet, a large cell misses the shape and the stress both
        error = np.maximum.reduce([error, left, self.stress * self._lag]) * ~on_ridge
        # A sharp corner's error grows with each halving, so following it would make a notch of every one.
        is_seen = self.at_corner & (self.sizes <= LOOK * places.width)
        self._upper = self._outside(self.stress + error * ~is_seen, BEND)
        lower = self._outside(self.stress - error, -BEND)
        # The least that the peak clear of the corners can be.
        self.surely = float((lower * (is_clear | ~is_clear.any())).max())
        self._levels = np.where(is_clear, self.surely, lower.max())  # what a node must beat to be a figure

    @property
    def at_least(self) -> float:
        """What the peak will be on any finer mesh, which only raises that of a crease."""
        return max(self.surely, float(self.pointwise[:, self._in_crease].max(initial=0)))

    @property
    def in_creases(self) -> Floats:
        """The stress in the true surface's inner corners, one halving past the cells that they are judged on.

        It is about the same from every mesh, also from one that left them coarse for a higher peak elsewhere.
        """
        foreseen = np.array([self._on_cells_of(LOOK / 2, each) for each in self.pointwise])
        return foreseen * (self._in_crease & self.judged)

    @property
    def _in_crease(self) -> Bools:
        return (self.places.powers > 0) & (self.mesh.creased is not None and self.mesh.creased)

    @cached_property
    def worst(self) -> int:
        """The node of the judged peak."""
        return int(self.counted.max(0).argmax())

    @property
    def is_notch(self) -> bool:
        """Whether the judged peak is in a sharp corner, where it has no bound."""
        return bool(self.at_corner[self.worst] and self.counted.max() == self.pointwise.max() > 0)

    @cached_property
    def sizes(self) -> Floats:
        """(n_nodes,) of the largest cell at each."""
        sizes = np.zeros(len(self.mesh.points))
        np.maximum.at(sizes, self.mesh.cells, self.mesh.cell_sizes[:, None])
        return sizes

    @cached_property
    def counted(self) -> Floats:
        """`pointwise`, and within the zones the mean stress of their sections."""
        places, counted = self.places, self.pointwise.copy()
        hot = ~self.judged & self._among & self._outer_half & (self.stress > counted.max())
        means = [mean for contact in places.contacts for mean in contact_stresses(places, contact)]
        for case, nodes, stress in (*means, *cut_stresses(places, self.stress, hot, EDGE * places.width)):
            counted[case, nodes] = np.maximum(counted[case, nodes], stress)
        return counted * self._among

    def error(self, nodes: Bools) -> float:
        """The share by which the stress at the chosen (n_nodes,) may be over the peak."""
        return max(float(self._upper[:, nodes].max(initial=0) / max(self.pointwise.max(), 1e-300)) - 1, 0.0)

    def doubtful(self, tolerance: float) -> Bools:
        """(n_nodes,) those whose stress is not known to `tolerance`, and may be the peak.

        A sharp corner is looked at with cells of the size LOOK, and the worst with the smallest. Once a
        corner is the peak, no other can change the verdict, so only the likeliest to beat it is looked at.
        """
        level = self._levels
        vague = (self._upper > level * (1 + tolerance)) & (self._upper - self.pointwise > tolerance * level)
        stress, powers = self.pointwise.max(0), self.places.powers
        is_coarse = self.sizes > LOOK * self.places.width
        foreseen = self._on_cells_of(LOOK, self._upper.max(0)) * is_coarse
        unseen, corners = foreseen > stress.max(), powers > 0
        if self.is_notch:
            unseen &= (foreseen > (1 - tolerance) * foreseen.max()) & is_coarse[self.worst]
            corners = self.at_corner  # the peak may be a node beside the corner's own
        unseen |= corners & (stress > (1 - tolerance) * stress.max())
        return unseen | (vague.any(0) & ~self._near((powers > 0) & (stress > self.surely), CLEAR))

    @property
    def _lag(self) -> Floats:
        """(n_nodes,) the share by which the stress may be too low, on a held face beside a zone."""
        lag, gaps = np.zeros(len(self.sizes)), self._distance.min(0)
        for contact in self.places.contacts:
            nodes = np.unique(self.mesh.facets[contact.facets])
            coarseness = self.sizes[nodes] / contact.reach
            lag[nodes] = HELD * coarseness.clip(max=2) * (gaps[nodes] < 1 + coarseness)
        return lag

    def _on_cells_of(self, share: float, stress: Floats) -> Floats:
        """(n_nodes,) what a `stress` would come to at each sharp corner, on cells of a share of the width.

        On coarse cells, the mean at a corner's own node is far lower than the stress beside it.
        """
        powers, beside = self.places.powers, np.zeros(len(stress))
        cells = self.mesh.cells[(powers > 0)[self.mesh.cells].any(1)]
        np.maximum.at(beside, cells, stress[cells].max(1, keepdims=True))
        return beside * (powers > 0) * (self.sizes / (share * self.places.width)) ** powers

    def _near(self, nodes: Bools, share: float) -> Bools:
        """(n_nodes,) those within a share of the part's width of the chosen ones."""
        points, reach = self.mesh.points, share * self.places.width
        tree = KDTree(points[nodes], compact_nodes=False, balanced_tree=False)
        return tree.query(points, distance_upper_bound=reach, workers=allowed.get())[0] < reach

    @cached_property
    def _steps(self) -> Floats:
        return self.mesh.edges[:, [0, 2, 2, 0, 1, 2, 2, 1]].reshape(-1, 2)

    def _outside(self, stress: Floats, bend: float = 0.0) -> Floats:
        """`stress` where it is judged, and 0 elsewhere. `bend` counts the error of interpolating it."""
        counted = stress * self.judged
        for kept, own, away in zip(counted, stress, self._distance):
            outer, inner = self._steps[(away >= 1)[self._steps[:, 0]] & (away < 1)[self._steps[:, 1]]].T
            step, rise = away[outer] - away[inner], own[inner] - own[outer]
            # It rises about as the logarithm. A straight line from the singular node is only an upper bound.
            share = np.log(away[outer]) / np.log(away[outer] / away[inner].clip(1e-2))
            share = (away[outer] - 1) / step if bend > 0 else share
            np.maximum.at(kept, outer, own[outer] + share * rise + bend * np.minimum(step, 2) * np.abs(rise))
        return counted * self._among
