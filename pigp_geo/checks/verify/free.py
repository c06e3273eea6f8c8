"""A part that nothing holds. With R its rigid motions, a = (R' M R)^-1 R' f balances the loads.

A few pins make K definite. They carry nothing, and what they add to a displacement is a rigid motion.
"""

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.checks.verify.linear import Operator


class FreeBody:
    """Vectors are (n_unknowns, k). `motions` is (n_nodes, components, m), and `mass` applies M."""

    def __init__(self, motions: Floats, mass: Operator) -> None:
        self._motions = motions.reshape(-1, motions.shape[2])
        momenta = mass(self._motions)
        self._inertia = np.linalg.solve(self._motions.T @ momenta, momenta.T).T

    def relieved(self, forces: Floats) -> Floats:
        """f - M R a."""
        return forces - self._inertia @ (self._motions.T @ forces)

    def centred(self, displacements: Floats) -> Floats:
        """About the centre of mass, and with no mean turn."""
        return displacements - self._motions @ (self._inertia.T @ displacements)
