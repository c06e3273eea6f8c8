"""A term of low rank beside a sparse matrix A: the sum of sign v v' over some rows v.

(A + V' S V)^-1 = A^-1 - Z' (S + V Z')^-1 Z,    Z = V A^-1
"""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

Map = Callable[[Tensor], Tensor]


class LowRank(NamedTuple):
    """The rows are in the device's widest float, since a negative term nearly cancels a part of A."""

    rows: Tensor  # (r, ...) each of the shape of a vector
    signs: Tensor  # (r,) 1 or -1

    @property
    def stiffening(self) -> "LowRank | None":
        """The positive rows alone, which any positive definite A can take."""
        return joined(LowRank(self.rows[self.signs > 0], self.signs[self.signs > 0]))

    def mapped(self, to: Map) -> "LowRank":
        """With each row taken through a linear map."""
        return LowRank(torch.stack([to(row) for row in self.rows]), self.signs)

    def times(self, vector: Tensor) -> Tensor:
        """V' S V vector, in the rows' precision. It may be a stack of vectors."""
        flat = self.rows.flatten(1)
        sizes = vector.reshape(-1, flat.shape[1]).to(flat.dtype) @ flat.T
        return (self.signs * sizes @ flat).view(vector.shape)

    def correction(self, solve: Map) -> "Correction":
        """For the A whose inverse is `solve`."""
        flat, pushed = self.rows.flatten(1), self.mapped(solve).rows.flatten(1)
        return Correction(flat, torch.linalg.solve_ex(self.signs.diag() + flat @ pushed.T, pushed)[0])


class Correction(NamedTuple):
    """Takes A^-1 f to (A + V' S V)^-1 f. So does A^-1 after its transpose."""

    rows: Tensor  # (r, n) V
    mixed: Tensor  # (r, n) (S + V Z')^-1 Z

    def __call__(self, solved: Tensor) -> Tensor:
        change = solved.reshape(-1, self.rows.shape[1]).to(self.rows.dtype) @ self.rows.T @ self.mixed
        return (solved - change.view(solved.shape)).to(solved.dtype)


def joined(*terms: LowRank) -> LowRank | None:
    """Their sum, unless it has no rows."""
    terms = tuple(term for term in terms if len(term.signs))
    return LowRank(*map(torch.cat, zip(*terms))) if terms else None
