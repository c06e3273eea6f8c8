"""A stiffness under one set of supports, and the three problems that its factor solves.

K u = f        K x = omega^2 M x        (K + factor S) x = 0
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from pigp_geo.arrays import Floats
from pigp_geo.checks.verify.coupled import balanced
from pigp_geo.checks.verify.eigen import largest
from pigp_geo.checks.verify.free import FreeBody
from pigp_geo.checks.verify.held import Held
from pigp_geo.checks.verify.linear import Operator, Preconditioners, Within, solve
from pigp_geo.errors import AuditError

# Steps of an eigen-solve. After the first number, buckling pays for a second, shifted factor.
STEPS_BEFORE_SHIFT, MAX_EIGEN_STEPS = 25, 300
STALE_STEPS = {2: 6, 3: 30}  # on the factor of slightly other supports; about what a new one costs


class Structure:
    """Fields are (k, n_nodes, components). Each method raises AuditError unless its solve converges."""

    def __init__(
        self, held: Held, preconditioners: Preconditioners | Within, free: FreeBody | None = None
    ) -> None:
        self.held, self.preconditioners, self.free = held, preconditioners, free
        self._factor()

    def _factor(self) -> None:
        self.precondition: Operator = np.copy  # two factors need not fit in memory together
        try:
            self.precondition = self._preconditioner(self.held.base, self.held.matrix)
        except np.linalg.LinAlgError as error:
            raise AuditError(
                "The exported part is a mechanism: a member has no thickness. Use a smaller cell_size."
            ) from error

    def _preconditioner(self, base: sparse.bsr_array, matrix: LinearOperator) -> Operator:
        own = self.preconditioners(base)
        if not (columns := self.held.columns).shape[1]:
            return own
        is_rough = isinstance(self.preconditioners, Preconditioners) and not self.preconditioners.exact
        solved = solve(base, own, columns.toarray()).values if is_rough else own(columns.toarray())
        return balanced(matrix, own, solved)

    def deflected(self, forces: Floats, start: Floats | None = None) -> tuple[Floats, float]:
        """The displacements, and the worst residual. With a `start`, the factor may be out of date."""
        right, matrix = self.held.driving(forces.reshape(len(forces), -1).T), self.held.matrix
        if start is None:
            found = solve(matrix, self.precondition, right)
        else:
            first, most = self.held.project(start.reshape(len(forces), -1).T), STALE_STEPS[self.held.dim]
            if (found := solve(matrix, self.precondition, right, first, most)).steps == most:
                self._factor()
                found = solve(matrix, self.precondition, right)
        if not found.converged:
            raise _unconverged(f"displacement (residual {found.residual:.1e} after {found.steps} steps)")
        return self._nodal(found.values, self.held.moved), found.residual

    def corrected(self, forces: Floats, start: Floats) -> Floats:
        """The displacements after one use of the factor, which is all that `Within` needs."""
        right = self.held.driving(forces.reshape(len(forces), -1).T)
        moved = self.held.project(start.reshape(len(forces), -1).T)
        return self._nodal(moved + self.precondition(right - self.held.matrix @ moved), self.held.moved)

    def vibrations(self, mass: Operator, count: int) -> tuple[Floats, Floats]:
        """The lowest frequencies in Hz, and their shapes."""
        found = largest(self._between(mass), self.held.matrix, self.precondition, count, MAX_EIGEN_STEPS)
        if not found.converged:
            raise _unconverged("natural frequencies")
        return found.values**-0.5 / (2 * np.pi), self._nodal(found.vectors)

    def buckling(self, stiffening: sparse.csr_array, ceiling: float) -> tuple[float, Floats] | None:
        """The least factor and its shape, or None if it is over `ceiling`."""
        softening = self._between(for_each_component(-stiffening))
        exact, shift = self.preconditioners.exact and not self.free, 0.0
        steps = STEPS_BEFORE_SHIFT if exact else MAX_EIGEN_STEPS
        found = largest(softening, self.held.matrix, self.precondition, 1, steps)
        if exact and not found.converged:
            # Slender ties swamp the spectrum. A factor of K + shift S tames them, and exists only
            # if nothing buckles below the shift.
            shift = ceiling if found.values[0] * ceiling < 1 else 0.7 / found.values[0]
            while (shifted := self._factored(shift * stiffening)) is None:
                shift /= 4
            if shift == ceiling:
                return None
            found = largest(softening, *shifted, 1, MAX_EIGEN_STEPS)
        if found.values[0] * (ceiling - shift) < 1:
            return None
        if not found.converged:
            raise _unconverged("buckling factor")
        return shift + 1 / found.values[0], self._nodal(found.vectors)[0]

    def _factored(self, extra: sparse.csr_array) -> tuple[LinearOperator, Operator] | None:
        base, matrix = self.held.matrices_with(extra)
        try:
            return matrix, self._preconditioner(base, matrix)
        except np.linalg.LinAlgError:
            return None

    def _between(self, operator: Operator) -> Operator:
        project, free = self.held.project, self.free
        if free:
            return lambda vectors: project(free.relieved(operator(free.centred(project(vectors)))))
        return lambda vectors: project(operator(project(vectors)))

    def _nodal(self, vectors: Floats, moved: Floats | float = 0.0) -> Floats:
        vectors = self.held.project(vectors) + moved
        return (self.free.centred(vectors) if self.free else vectors).T.reshape(
            vectors.shape[1], -1, self.held.dim
        )


def for_each_component(matrix: sparse.csr_array) -> Operator:
    """An (n_nodes, n_nodes) matrix, applied to vectors of all the unknowns."""
    return lambda vectors: (matrix @ vectors.reshape(matrix.shape[0], -1)).reshape(vectors.shape)


def _unconverged(what: str) -> AuditError:
    return AuditError(
        f"verify's solve for the {what} did not converge, so it gives no figures. The part is nearly a "
        "mechanism, or too slender for its mesh. Check its supports, or try another mesh size."
    )
