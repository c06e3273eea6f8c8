"""A sparse matrix with a term of low rank, A = A0 + V S V', where S is a diagonal of signs.

The inverses of A and A0 differ only within Z = A0^-1 V. So with Q = Z (Z' A Z)^-1 Z' and T for A0^-1,

    (I - Q A) T (I - A Q) + Q

is A^-1 if T is exact, and is positive definite if it is not.
"""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator

from pigp_geo.arrays import Floats
from pigp_geo.checks.verify.linear import Operator


def coupled(base: sparse.bsr_array, columns: sparse.csc_array, signs: Floats) -> LinearOperator:
    """A."""
    if not len(signs):
        return base
    weighted = sparse.csr_array(sparse.diags_array(signs) @ columns.T)

    def times(vectors: Floats) -> Floats:
        return base @ vectors + columns @ (weighted @ vectors)

    return LinearOperator(base.shape, times, matmat=times, dtype=float)


def balanced(matrix: LinearOperator, precondition: Operator, solved: Floats) -> Operator:
    """From T and Z. Raises LinAlgError unless A is positive definite."""
    basis = linalg.orth(solved / np.linalg.norm(solved, axis=0).clip(1e-300), 1e-12)
    if not basis.size:
        return precondition
    pushed = matrix @ basis
    inverse = linalg.cho_solve(linalg.cho_factor(basis.T @ pushed), np.eye(basis.shape[1]))

    def apply(right: Floats) -> Floats:
        own = inverse @ (basis.T @ right)
        rest = precondition(right - pushed @ own)
        return rest + basis @ (own - inverse @ (pushed.T @ rest))

    return apply
