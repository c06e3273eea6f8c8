"""Linear elasticity on curved quadratic simplices. Nothing here is shared with the grid's solver.

With G[a i, b j] the integral of d_i N_a d_j N_b over a cell:

    stiffness         K[a i, b k] = law[i j k l] G[a j, b l]
    stress stiffness  S[a, b] = integral of d_i N_a stress_ij d_j N_b, alike for each component
    mass              M[a, b] = integral of density N_a N_b, alike for each component
"""

from functools import cached_property, partial
from math import factorial
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.checks.verify.assembly import Pattern, add_blocks, gradients_of, mapped, pattern_of
from pigp_geo.checks.verify.recovery import Recovery, unit_mass
from pigp_geo.conditions.resultant import rigid_motions
from pigp_geo.geometry.simplices import length
from pigp_geo.physics.layers import Layering
from pigp_geo.physics.material import Material
from pigp_geo.shape.meshing.quadratic import GAUSS, BodyMesh, shape_functions, shape_gradients
from pigp_geo.threads import shared, spans

# An orthonormal basis of the symmetric tensors: five deviators, then the identity.
_BASIS = np.zeros((6, 3, 3))
_BASIS[[0, 0, 1, 1, 2, 2], [0, 1, 1, 2, 0, 2], [1, 0, 2, 1, 2, 0]] = 1
_BASIS[3:] = np.eye(3) * np.array([(1, -1, 0), (1, 1, -2), (1, 1, 1)])[:, None]
_BASIS /= np.linalg.norm(_BASIS, axis=(1, 2), keepdims=True)


class Stress(NamedTuple):
    """Of one displacement, with the error of the mesh."""

    tensor: Floats  # (n_nodes, 3, 3)
    scatter: Floats  # (n_nodes,) how far the cells at each node are from it, as a von Mises stress
    errors: Floats  # (n_cells,) shares of the strain energy


class Elasticity:
    """The matrices of one mesh. The unknown of a node's component is `components * node + component`."""

    def __init__(self, mesh: BodyMesh, material: Material) -> None:
        self.mesh, self.count, self.dim, self.components = mesh, len(mesh.points), mesh.dim, mesh.dim
        self.plane_stress = self.dim == 2 and material.plane == "stress"
        poisson = material.poisson
        self.shear = material.young / (2 * (1 + poisson))
        self._moduli = _moduli(material, self.plane_stress)
        self._law = np.tensordot(self._moduli, _BASIS[:, : self.dim, : self.dim], 1)  # from a gradient
        self.law = np.tensordot(_BASIS[:, : self.dim, : self.dim], self._law, (0, 0))
        self.free_strain: Floats | None = None  # by cell and Gauss point, which every stress is then less
        # A stress's coordinates in the basis, times these, have squares that sum to twice its energy.
        self._softness = np.append(np.full(5, 1 + poisson), 1 - 2 * poisson) ** 0.5 / material.young**0.5
        jacobians, thickness = mesh.jacobians(GAUSS[self.dim]), material.thickness if self.dim == 2 else 1
        # Both are by cell and Gauss point: the volume that it stands for, and (nodes, dim) gradients.
        sizes, self.gradients = mapped(np.ascontiguousarray(jacobians), shape_gradients(GAUSS[self.dim]))
        self.weights = thickness * sizes / factorial(self.dim + 1)
        self.volumes: Floats = self.weights.sum(1)
        self.recover = Recovery(mesh, self.volumes)

    @cached_property
    def _layout(self) -> Pattern:
        return pattern_of(self.mesh.cells, self.count)

    def stiffness(self, cells: Bools | None = None) -> sparse.bsr_array:
        """Of the chosen `cells` or of all, in blocks: one for each node, and each two that share a cell."""
        rows = np.arange(len(self.weights)) if cells is None else np.flatnonzero(cells)
        layout = self._layout if cells is None else pattern_of(self.mesh.cells[rows], self.count)
        blocks = self._blocks(rows, layout)
        return sparse.bsr_array((blocks, *layout[:2]), shape=(blocks.shape[1] * self.count,) * 2)

    def in_blocks(self, cells: Floats) -> sparse.bsr_array:
        """The sum of (n_cells, nodes, nodes, dim, dim) matrices, as `stiffness` is laid out."""
        blocks = np.zeros((len(self._layout.columns), self.dim, self.dim))
        np.add.at(blocks, self._layout.slots, cells)
        return sparse.bsr_array((blocks, *self._layout[:2]), shape=(self.dim * self.count,) * 2)

    def laplacian(self) -> sparse.csr_array:
        """(n_nodes, n_nodes) the sum of G over equal axes."""
        return self._assembled((self.gradients * self.weights[..., None, None] @ self.gradients.mT).sum(1))

    def expand(self, strain: Floats) -> Floats:
        """Take a (n_nodes,) free strain. Returns the (n_nodes, dim) forces that stand for it."""
        self.free_strain = strain[self.mesh.cells] @ shape_functions(GAUSS[self.dim]).T
        forces = np.zeros((self.count, self.dim))
        np.add.at(
            forces, self.mesh.cells, (self.gradients @ (self.swollen * self.weights[..., None, None])).sum(1)
        )
        return forces

    @property
    def swollen(self) -> Floats:
        """(n_cells, Gauss points, dim, dim) the stress that the free strain takes off."""
        return np.tensordot(self._swollen(), _BASIS[:, : self.dim, : self.dim], 1)

    def _swollen(self) -> Floats:
        strain = np.zeros((1, 1)) if self.free_strain is None else self.free_strain
        return strain[..., None] * (self._moduli @ np.einsum("kii->k", _BASIS))

    def rigid_motions(self, points: Floats) -> Floats:
        """(n, components, m) of the nodes at `points`."""
        return rigid_motions(points)

    def mass(self, density: float) -> sparse.csr_array:
        """(n_nodes, n_nodes) consistent mass."""
        return self._assembled(density * self.volumes[:, None, None] * unit_mass(self.dim))

    def stress_stiffness(self, displacement: Floats) -> sparse.csr_array:
        """(n_nodes, n_nodes) for the stress that the (n_nodes, dim) displacement causes."""
        stress = np.tensordot(
            self._gauss_stress(displacement) - self._swollen(), _BASIS[:, : self.dim, : self.dim], 1
        )
        pushed = self.gradients @ (stress * self.weights[..., None, None])
        return self._assembled(np.einsum("cqai,cqbi->cab", pushed, self.gradients, optimize=True))

    def body_forces(self, field: Floats) -> Floats:
        """(n_nodes, dim) forces from the force per volume [1, x] @ `field`."""
        shapes = shape_functions(GAUSS[self.dim])
        values = field[0] + shapes @ self.mesh.points[self.mesh.cells] @ field[1:]
        columns = (shapes.T @ (values * self.weights[..., None])).reshape(-1, self.dim).T
        return np.column_stack([np.bincount(self.mesh.cells.ravel(), column) for column in columns])

    def stress(self, displacement: Floats) -> Stress:
        """Each cell's Gauss points are extrapolated to its nodes, and the cells averaged by volume."""
        found = self.recover((own := self._gauss_stress(displacement)) - self._swollen())
        return Stress(
            np.tensordot(found.nodal, _BASIS, 1),
            self.recover.scatter(1.5**0.5 * length(found.gaps[..., :5])),
            self.recover.shares(own * self._softness, found.gaps * self._softness),
        )

    def errors(self, field: Floats) -> Floats:
        """(n_cells,) the error of an (n_nodes, components) field, in shares of its strain energy."""
        roots = self._energy_roots(field)
        return self.recover.shares(roots, self.recover(roots).gaps)

    def _energy_roots(self, field: Floats) -> Floats:
        return self._gauss_stress(field) * self._softness

    def _blocks(self, cells: Ints, layout: Pattern) -> Floats:
        blocks, sizes = np.zeros((len(layout.columns), self.dim, self.dim)), (0,) * self.dim
        add = partial(add_blocks, blocks, layout.slots, cells, self.gradients, self.weights, self.law, sizes)
        shared(lambda own: add(own.start, own.stop), spans(len(blocks)))
        return blocks

    def _gauss_stress(self, displacement: Floats) -> Floats:
        """(n_cells, Gauss points, 6) in the basis."""
        gradient = gradients_of(np.ascontiguousarray(displacement), self.mesh.cells, self.gradients)
        return np.tensordot(gradient, self._law, ((2, 3), (1, 2)))

    def _assembled(self, cells: Floats) -> sparse.csr_array:
        return sparse.csr_array((np.bincount(self._layout.slots.ravel(), cells.ravel()), *self._layout[:2]))


def _moduli(material: Material, plane_stress: bool) -> Floats:
    """(6, 6) the stress from the strain, both in the basis."""
    soft = np.diag(np.append(np.full(5, 1 + material.poisson), 1 - 2 * material.poisson))
    if layering := material.layering:
        soft += (tractions := _BASIS @ layering.give) @ tractions.T
    stresses = linalg.orth(_BASIS[:, :2, :2].reshape(6, -1)) if plane_stress else np.eye(6)
    return material.young * stresses @ np.linalg.solve(stresses.T @ soft @ stresses, stresses.T)


def von_mises(stress: Floats, layering: Layering | None = None) -> Floats:
    """Of (..., 3, 3) stresses. With layers, it is their equivalent stress."""
    own = 1.5**0.5 * length(np.tensordot(stress, _BASIS[:5], ((-2, -1), (1, 2))))
    return own if layering is None else np.hypot(own, length(stress @ layering.weakness))
