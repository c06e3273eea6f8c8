"""The places at which elasticity has no finite stress, and how far each one reaches.

A reach is a share of the part's own lengths, and owes nothing to the grid. With d = 2 or 3, the width of a
part or of a contact is 2 (d - 1) times its size over that of its boundary: a rod's or a disc's diameter, a
strip's width, and twice a plate's thickness. A tenth of that from the edge of a rigid punch, the stress is
back at its mean.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.checks.verify.analysis import Response
from pigp_geo.checks.verify.misfit import true_turns
from pigp_geo.conditions.footprint import SPREAD, UNJUDGED, WIDEST, bar_width
from pigp_geo.design import Design
from pigp_geo.geometry.inside import signed_distance
from pigp_geo.geometry.simplices import dot, length, measures
from pigp_geo.geometry.tree import Tree
from pigp_geo.shape.acting.conditions import Conditions, NodeSet
from pigp_geo.shape.acting.integration import covered_facets
from pigp_geo.shape.acting.loading import Restraint
from pigp_geo.shape.meshing.quadratic import BodyMesh

# The reach of an edge and of a point, as shares of the width.
EDGE, POINT = 0.1, 0.25
# An inward turn above these is a sharp corner: on a crease of the true surface, and between any two facets.
CREASED, SHARP = np.radians([14, 30])
# A face that ends in an outward turn above these has no singularity under a shearing load, or if it slides.
BLUNT, SQUARE = np.radians([45, 80])
# The cosine above which a held direction or a force is along the face's normal.
ALONG_NORMAL = 0.98
# A support that carries less than this share of the loads only steadies the part, and strains nothing.
IDLE = 1e-3
# A facet this near the domain's boundary, in cells, was drawn by the user.
ON_DOMAIN = 0.02


@dataclass(frozen=True, eq=False)
class Zone:
    """What lies within `reach` of a singular place."""

    name: str
    simplices: Floats  # (n, 1 or 2, dim) points or segments
    reach: Floats  # (n_cases,) 0 in a case in which the place carries nothing
    narrow: NodeSet | None = None  # the support or load, if it has no area

    def distance(self, mesh: BodyMesh) -> Floats:
        """(n_cases, n_nodes) in reaches. It is exact at the nodes of every cell that the zone touches."""
        gap = Tree(self.simplices).distance(mesh.points, self.reach.max() + 2 * mesh.size)
        return np.array([gap / reach if reach else gap + np.inf for reach in self.reach])


@dataclass(frozen=True, eq=False)
class Contact:
    """The facets that a rigid support covers."""

    name: str
    number: int  # of the [[support]]
    facets: Bools
    reach: float


class Singularities:
    """Of one solved mesh."""

    def __init__(self, design: Design, mesh: BodyMesh, conditions: Conditions, response: Response) -> None:
        self.design, self.mesh, self.conditions, self.response = design, mesh, conditions, response
        size = response.volumes.sum() / design.model.thickness
        self.width = float(2 * (mesh.dim - 1) * size / mesh.facet_measures.sum())
        self._index, self._joints = design.model.grid.index(mesh.points), _Joints(mesh)
        self.contacts: list[Contact] = []
        # Those that the user's own supports and loads make, the strongest first.
        zones = [*self._of_loads(), *self._of_supports()]
        self.excused = sorted(
            (z for z in zones if len(z.simplices) and z.reach.any()), key=lambda z: not z.narrow
        )
        sharp = self._joints.inner_corners()
        # By node: near a sharp corner, the stress goes as the distance to minus this power. It is Williams's
        # for a shallow turn, and less for a square one, where coarse cells rise more slowly.
        self.powers = np.zeros(len(mesh.points))
        turns = -self._joints.turn[sharp]
        np.maximum.at(self.powers, self._joints.ends(sharp), (turns / (1.4 + 2 * turns))[:, None])

    def _of_loads(self) -> Iterator[Zone]:
        mesh, forces, size = self.mesh, self.conditions.forces, self.design.model.grid.cell_size
        for load in self.conditions.loads:
            if load.dim < mesh.dim - 1:
                radius = SPREAD[mesh.dim] * size
                gap = load.patch.distance(self._index, 2 * mesh.size / size) * size
                around = np.unique(mesh.cells[(gap < radius)[mesh.cells].any(1)])
                yield self._narrow(f"load {load.name}", load, around, forces[:, around], UNJUDGED * size)
            elif load.dim < mesh.dim and (covered := covered_facets(load.patch, mesh, self._index)).any():
                ending, on, _ = self._joints.ending(covered)
                pushes, normals = forces[:, mesh.facets[on, -1]], mesh.facet_normals[on, -1]
                shears = np.abs(dot(pushes, normals)) < ALONG_NORMAL * length(pushes)
                shears &= np.abs(self._joints.turn[ending]) < BLUNT
                reach = self._reach(covered, ending) * np.asarray(shears.any(1))
                yield Zone(f"the edge of {load.name}", self._joints.simplices(ending[shears.any(0)]), reach)

    def _of_supports(self) -> Iterator[Zone]:
        mesh, response = self.mesh, self.response
        for number, support in enumerate(self.conditions.loading.supports):
            idle = np.zeros((len(support.nodes), mesh.dim))
            carried = np.array(
                [response.reactions.get((case, number), idle) for case in range(len(response.forces))]
            )
            acts = np.abs(carried).sum((1, 2)) > IDLE * length(response.forces).sum(1)
            entries = [each for each in self.conditions.supports if each.number == number and len(each.nodes)]
            for entry in entries:
                if entry.dim < mesh.dim - 1:
                    yield self._narrow(
                        f"support {entry.name}", entry, support.nodes, carried * acts[:, None, None], 0
                    )
                elif support.stiffness is None:  # a spring's traction is finite
                    yield from self._of_face(entry, support, acts)

    def _of_face(self, entry: NodeSet, support: Restraint, acts: Bools) -> Iterator[Zone]:
        mesh, is_held = self.mesh, np.zeros(len(self.mesh.points), bool)
        is_held[entry.nodes] = True
        covered = np.asarray(is_held[mesh.facets].all(1))
        ending, on, off = self._joints.ending(covered)
        reach = self._reach(covered, ending)
        self.contacts.append(Contact(entry.name, entry.number, covered, reach))
        singular = ending[self._is_singular(support, covered, ending, on, off)]
        yield Zone(f"the edge of {entry.name}", self._joints.simplices(singular), reach * acts)
        is_held[mesh.facets[covered]] = False  # the rest is inside the part, or too small for a facet
        yield Zone(f"the edge of {entry.name}", mesh.points[is_held, None], reach * acts)

    def _is_singular(self, support: Restraint, covered: Bools, ending: Ints, on: Ints, off: Ints) -> Bools:
        """Not where a face that only slides ends harmlessly."""
        mesh, cell_size = self.mesh, self.design.model.grid.cell_size
        normals = np.zeros_like(mesh.points)
        normals[mesh.facets[covered]] = mesh.facet_normals[covered]
        gripped = support.nodes[np.abs(dot(support.directions, normals[support.nodes])) < ALONG_NORMAL]
        slides = ~np.asarray(np.isin(mesh.facets[on, mesh.dim :], gripped).all(1))
        beyond = mesh.points[mesh.facets[off[slides], mesh.dim :]]
        depth = np.abs(signed_distance(self.design.domain, beyond.reshape(-1, mesh.dim), cell_size))
        is_drawn = (depth.reshape(beyond.shape[:2]) < ON_DOMAIN * cell_size).all(1)
        slides[slides] = ~is_drawn | (self._joints.turn[ending[slides]] >= SQUARE)
        return ~slides

    def _reach(self, covered: Bools, ending: Ints) -> float:
        border = measures(self._joints.simplices(ending)).sum()
        width = (
            2 * (self.mesh.dim - 1) * self.mesh.facet_measures[covered].sum() / border if border else np.inf
        )
        return EDGE * min(width, self.width)

    def _narrow(self, name: str, place: NodeSet, nodes: Ints, forces: Floats, least: float) -> Zone:
        """Nearer than the width of a bar that carries the force at the allowed stress, no shape holds it.

        `forces` is (n_cases, n, dim), on `nodes`.
        """
        design, mesh = self.design, self.mesh
        reach = np.full(
            len(forces), min(POINT * self.width, WIDEST * np.ptp(design.domain.bounds, axis=0).max())
        )
        limits = [goal.allowed_stress for goal in design.problem.goals if goal.allowed_stress]
        if limits and len(place.nodes):
            radius = max(least, POINT * self.width) if place.dim else mesh.size + least
            balls = KDTree(mesh.points[nodes]).query_ball_point(mesh.points[place.nodes], radius)
            force = np.mean([length(forces[:, near].sum(1)) for near in balls], 0)
            force /= design.model.thickness * (2 * radius) ** place.dim
            reach = np.maximum(reach, bar_width(force, min(limits), mesh.dim - 1 - place.dim, design.domain))
        reach = np.maximum(reach, least)
        simplices = (
            mesh.points[place.nodes, None]
            if place.patch.is_support and not place.dim
            else design.model.grid.position(place.patch.simplices)
        )
        return Zone(
            f"the {('point', 'line')[place.dim]} {name}", simplices, reach * forces.any((1, 2)), place
        )


class _Joints:
    """Where two boundary facets meet: a corner node in 2D, and an edge's middle node in 3D."""

    def __init__(self, mesh: BodyMesh) -> None:
        self.mesh = mesh
        slots = np.arange(2) if mesh.dim == 2 else np.arange(3, 6)
        order = np.argsort(mesh.facets[:, slots], axis=None)
        nodes = mesh.facets[:, slots].ravel()[order]
        pairs = np.flatnonzero(nodes[1:] == nodes[:-1])
        self.nodes = nodes[pairs]
        self.facets, slot = np.divmod(order[[pairs, pairs + 1]], mesh.dim)  # each (2, n)
        one, other = mesh.facet_normals[self.facets, slots[slot]]
        centres = mesh.points[mesh.facets[self.facets]].mean(2)
        side = np.sign(dot(other - one, centres[1] - centres[0]))
        self.turn = side * np.arccos(dot(one, other).clip(-1, 1))  # positive on a ridge, negative in a valley

    def inner_corners(self) -> Ints:
        """Off a crease, facets also fold where they miss a ridge or a node is stuck. That is no corner."""
        if self.mesh.creased is None:
            return np.flatnonzero(self.turn < -SHARP)
        is_corner = self.mesh.creased[self.nodes] & (self.turn < -CREASED)
        if len(folds := np.flatnonzero(~is_corner & (self.turn < -SHARP))):
            is_corner[folds] = true_turns(self.mesh, self.facets[:, folds]) < -CREASED
        return np.flatnonzero(is_corner)

    def ends(self, joints: Ints) -> Ints:
        """(n, 1) the node of each of the `joints`, or in 3D (n, 3) an end, the middle and the other end."""
        nodes = self.nodes[joints]
        return (
            nodes[:, None]
            if self.mesh.dim == 2
            else self.mesh.edges[nodes - self.mesh.corner_count][:, [0, 2, 1]]
        )

    def simplices(self, joints: Ints) -> Floats:
        """The `joints` as points or as segments."""
        places = self.mesh.points[self.ends(joints)]
        return places if self.mesh.dim == 2 else np.concatenate([places[:, :2], places[:, 1:]])

    def ending(self, covered: Bools) -> tuple[Ints, Ints, Ints]:
        """The joints at which the `covered` facets end, and the facet on and off them at each."""
        joints = np.flatnonzero(covered[self.facets].sum(0) == 1)
        first, second = self.facets[:, joints]
        return joints, np.where(covered[first], first, second), np.where(covered[first], second, first)
