"""A flat part out of its plane, as a Reissner-Mindlin plate of thickness t.

A node has the deflection w, and two slopes of the normal times t / sqrt(12), called psi. In those unknowns
the bending stiffness is the plane stiffness, and the mass and the stress stiffness are the plane ones for
each of the three. Only the shear is new:

    energy = 5/6 G |grad w - sqrt(12) psi / t|^2 / (1 + LOCKING h^2 / t^2), by volume, in a cell of size h.
"""

from dataclasses import replace

import numpy as np

from pigp_geo.arrays import Floats, Ints
from pigp_geo.checks.verify.assembly import Pattern
from pigp_geo.checks.verify.elasticity import Elasticity
from pigp_geo.physics.material import Material
from pigp_geo.shape.acting.loading import Loading, PointMass, Restraint
from pigp_geo.shape.acting.steadying import pinned
from pigp_geo.shape.meshing.quadratic import GAUSS, BodyMesh, shape_functions

LOCKING = 0.005  # softens the shear of a cell much wider than thick, which would otherwise lock


class Plate(Elasticity):
    """`stress_stiffness` still takes the displacement in the plane."""

    def __init__(self, mesh: BodyMesh, material: Material) -> None:
        super().__init__(mesh, material)
        self.components, self.slope = 3, 12**0.5 / material.thickness
        modulus = 5 / 6 * self.shear / (1 + LOCKING * (mesh.cell_sizes / material.thickness) ** 2)
        turning = -self.slope * shape_functions(GAUSS[2])[:, :, None, None] * np.eye(2)
        turning = np.broadcast_to(turning, (len(mesh.cells), *turning.shape))
        # By cell, Gauss point, node and unknown: the two shear strains, times the root of their modulus.
        self._shearing = np.concatenate([self.gradients[:, :, :, None], turning], 3)
        self._shearing *= np.sqrt(modulus).reshape(-1, 1, 1, 1, 1)

    def loading(self, flat: Loading) -> Loading:
        """A clamp holds the slopes too, and any other support but a seat only the deflection."""
        supports, masses = (
            tuple(map(self._restraint, flat.supports)),
            tuple(map(self._mass, flat.point_masses)),
        )
        pins = [
            pinned(self.mesh, (), self.rigid_motions, each.cases) for each in flat.steadying * flat.is_free
        ]
        return replace(flat, supports=supports, steadying=tuple(pins), point_masses=masses, bodies=())

    def rigid_motions(self, points: Floats) -> Floats:
        """(n, 3, 3) a lift and two tilts of the nodes at `points`."""
        motions = np.zeros((len(points), 3, 3))
        motions[:, 0, 0], motions[:, 0, 1:], motions[:, 1:, 1:] = 1, points, np.eye(2) / self.slope
        return motions

    def _restraint(self, flat: Restraint) -> Restraint:
        if flat.closed is not None:
            return Restraint(flat.nodes[:0], np.zeros((0, 3)), flat.cases)
        if flat.point is not None and flat.stiffness is not None:
            return Restraint.of_point(self._mass(flat.point), flat.cases, flat.stiffness[0])
        nodes, rows, counts = np.unique(flat.nodes, return_inverse=True, return_counts=True)
        held = np.eye(3)[: 3 if flat.clamps else 1]
        springs = None if flat.stiffness is None else np.bincount(rows, flat.stiffness) / counts
        return Restraint(np.repeat(nodes, len(held)), np.tile(held, (len(nodes), 1)), flat.cases, springs)

    def _mass(self, flat: PointMass) -> PointMass:
        arm = flat.centre - flat.shares @ self.mesh.points[flat.nodes] / flat.shares.sum()
        return replace(flat, forces=np.outer(flat.shares / flat.shares.sum(), [1, *self.slope * arm])[None])

    def _energy_roots(self, field: Floats) -> Floats:
        shear = np.einsum("cqaki,cak->cqi", self._shearing, field[self.mesh.cells])
        return np.concatenate([super()._energy_roots(field[:, 1:]), shear], 2)

    def _blocks(self, cells: Ints, layout: Pattern) -> Floats:
        blocks, shearing = (
            np.pad(super()._blocks(cells, layout), ((0, 0), (1, 0), (1, 0))),
            self._shearing[cells],
        )
        weighted = shearing * self.weights[cells, :, None, None, None]
        np.add.at(blocks, layout.slots, np.einsum("cqaki,cqbli->cabkl", weighted, shearing, optimize=True))
        return blocks
