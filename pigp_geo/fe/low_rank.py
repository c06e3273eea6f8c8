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
    def stiffening(self) -> "LowRank":
        """The positive rows alone, which any positive definite A can take."""
        return LowRank(self.rows[self.signs > 0], self.signs[self.signs > 0])

    def mapped(self, to: Map) -> "LowRank":
        """With each row taken through a linear map."""
        return LowRank(torch.stack([to(row) for row in self.rows]), self.signs) if len(self.signs) else self

    def times(self, vector: Tensor) -> Tensor:
        """V' S V vector, in the rows' precision."""
        flat = self.rows.flatten(1)
        return (self.signs * (flat @ vector.flatten().to(flat.dtype)) @ flat).view(vector.shape)

    def correction(self, solve: Map) -> Map:
        """From A^-1 f to (A + this)^-1 f, where `solve` is A^-1."""
        if not len(self.signs):
            return lambda solved: solved
        flat, pushed = self.rows.flatten(1), self.mapped(solve).rows.flatten(1)
        mixed = torch.linalg.solve_ex(self.signs.diag() + flat @ pushed.T, pushed)[0]

        def correct(solved: Tensor) -> Tensor:
            return (solved - (flat @ solved.flatten().to(flat.dtype) @ mixed).view(solved.shape)).to(
                solved.dtype
            )

        return correct


def joined(*terms: LowRank) -> LowRank | None:
    """Their sum, unless it has no rows."""
    terms = tuple(term for term in terms if len(term.signs))
    return LowRank(*map(torch.cat, zip(*terms))) if terms else None
