"""The lowest frequencies and each case's buckling factor, over every set of supports, with their errors."""

import numpy as np
from scipy import sparse

from pigp_geo.arrays import Floats
from pigp_geo.checks.verify.elasticity import Elasticity
from pigp_geo.checks.verify.linear import Operator
from pigp_geo.checks.verify.structure import Structure, for_each_component
from pigp_geo.geometry.simplices import length
from pigp_geo.shape.acting.loading import Loading

MODES = 4  # natural frequencies that are found


class Modes:
    """Shapes move by 1 at most. A structure of None can move as a rigid body, so both figures are 0."""

    def __init__(self, physics: Elasticity, cases: int) -> None:
        self._physics, shape = physics, (physics.count, physics.components)
        self.frequencies, self.mode_shapes = np.zeros(0), np.zeros((0, *shape))  # in Hz, rising
        self.buckling_factors = np.full(cases, np.inf)  # infinite where nothing buckles, or was not asked
        self.buckling_shapes = np.zeros((cases, *shape))
        # The shares of the relative error of the lowest of each that are in each cell.
        self.frequency_errors, self.buckling_errors = np.zeros((2, len(physics.volumes)))

    def vibrate(self, structure: Structure | None, density: float, loading: Loading) -> None:
        """Add the frequencies under one set of supports."""
        frequencies, shapes = np.zeros(1), np.zeros((1, *self.mode_shapes.shape[1:]))
        if structure:
            frequencies, shapes = structure.vibrations(self.mass(density, loading), MODES)
        frequencies = np.append(self.frequencies, frequencies)
        lowest = np.argsort(frequencies)[:MODES]
        self.frequencies = frequencies[lowest]
        self.mode_shapes = np.concatenate([self.mode_shapes, _scaled(shapes)])[lowest]
        self.frequency_errors = self._physics.errors(self.mode_shapes[0]) / 2

    def buckle(self, structure: Structure | None, case: int, displacement: Floats, ceiling: float) -> None:
        """Add one case's factor, if it is under `ceiling`."""
        if structure is None:
            self.buckling_factors[case] = 0
        elif found := structure.buckling(self._physics.stress_stiffness(displacement), ceiling):
            self.buckling_factors[case], self.buckling_shapes[case] = found[0], _scaled(found[1])
        if self.buckling_factors.argmin() == case:
            self.buckling_errors = self._physics.errors(self.buckling_shapes[case])

    def mass(self, density: float, loading: Loading) -> Operator:
        """M, with the added masses."""
        matrix = self._physics.mass(density)
        if loading.nodal_masses is not None:
            matrix = matrix + sparse.diags_array(loading.nodal_masses)
        spread = for_each_component(matrix)

        def apply(vectors: Floats) -> Floats:
            nodal = vectors.reshape(*self.mode_shapes.shape[1:], -1)
            inertia = spread(nodal)
            for point in loading.point_masses:
                moved = np.einsum("ani,nik->ak", point.forces, nodal[point.nodes])
                np.add.at(inertia, point.nodes, point.mass * np.einsum("ani,ak->nik", point.forces, moved))
            return inertia.reshape(vectors.shape)

        return apply


def _scaled(shapes: Floats) -> Floats:
    return shapes / length(shapes).max(-1).clip(1e-300)[..., None, None]
