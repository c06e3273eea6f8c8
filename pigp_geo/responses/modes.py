"""The largest eigenvalues of B x = mu K x, which both frequency and buckling need.

The method is LOBPCG (Knyazev, 2001): the best vectors in the span of the present ones, their
preconditioned residuals and their last steps. A design changes little between two analyses, so a few
steps from the last one's vectors are enough.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from pigp_geo.fe.structure import Structure
from pigp_geo.responses.plate import Plate
from pigp_geo.responses.protocol import Memory

STEPS, TOLERANCE = 4, 5e-4  # of the search in each analysis
FIRST_STEPS = 200  # the most from random vectors
DEPENDENT = 1e-5  # directions with less of the scaled stiffness are lost in the round-off of float32
POWER = 12.0  # of the p-norm of the eigenvalues; it must weigh two modes that are about to swap


class Body(Protocol):
    """One way in which a design can swing or buckle. Vectors are (components, n_nodes)."""

    def energy(self, case: int, vector: Tensor) -> Tensor:
        """(n_cells,) v.k.v at unit modulus."""

    def modes(
        self, case: int, times: Callable[[Tensor], Tensor], count: int, memory: Memory, close: float
    ) -> tuple[Tensor, Tensor]:
        """As `largest_modes` gives them, going on from those in `memory`. `close` scales the tolerance."""


class InPlane:
    """The `Body` whose unknowns are the design's own displacements."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure

    def energy(self, case: int, vector: Tensor) -> Tensor:
        return self.structure.energy(case, vector)

    def modes(
        self, case: int, times: Callable[[Tensor], Tensor], count: int, memory: Memory, close: float
    ) -> tuple[Tensor, Tensor]:
        name = f"modes {case}"
        found = largest_modes(self.structure, case, times, memory.get(name, count), STEPS, TOLERANCE * close)
        memory[name] = found[1]
        return found


def bodies(structure: Structure, sideways: bool) -> list[Body]:
    """With `sideways`, a flat design is a plate too."""
    return [
        InPlane(structure),
        *([Plate(structure)] if sideways and structure.operators.model.dim == 2 else []),
    ]


def largest_modes(
    structure: Structure,
    case: int,
    times: Callable[[Tensor], Tensor],
    start: Tensor | int,
    steps: int,
    tolerance: float,
) -> tuple[Tensor, Tensor]:
    """The (k,) eigenvalues, falling, and their (k, dim, n_nodes) vectors with x.K x = 1.

    `times` is B, on a stack of vectors. `start` is earlier vectors, or how many are wanted. The search ends
    after `steps`, or when no eigenvalue gains more than `tolerance` of the largest in a step.
    """
    if isinstance(start, int):
        noise = np.random.default_rng(0).normal(size=(start, *structure.displacement.shape[1:]))
        forces = structure.operators.tensor(noise) * structure.operators.to_nodes(structure.young)
        start, steps = torch.stack([structure.precondition(case, force) for force in forces]), FIRST_STEPS
    count, shape = len(start), start.shape[1:]

    def with_products(vectors: Tensor) -> Tensor:
        """(3, k, unknowns): x, K x and B x."""
        stiff = torch.stack([structure.stiffness(case, vector) for vector in vectors])
        return torch.stack([vectors, stiff, times(vectors)]).flatten(2)

    basis = with_products(structure.fem.allowed(start) if structure.fem.relief else start)
    values, mix = _best(basis, count)
    block, last = mix @ basis, basis[:, :0]
    for _ in range(steps):
        residuals = block[2] - values[:, None] * block[1]
        fresh = torch.stack([structure.precondition(case, residual.view(shape)) for residual in residuals])
        fresh /= fresh.flatten(1).abs().amax(1).clamp_min(1e-30)[:, None, None]
        basis, before = torch.cat([block, with_products(fresh), last], 1), values
        values, mix = _best(basis, count)
        block, last = mix @ basis, mix[:, count:] @ basis[:, count:]
        if float((values - before).max()) <= tolerance * abs(float(values[0])):
            break
    return values, block[0].view(count, *shape)


def shares(values: Tensor) -> tuple[Tensor, Tensor]:
    """The logarithm of the p-norm of the positive `values`, and its derivative by each."""
    largest = values.max().clamp_min(1e-30)
    slopes = (values / largest).clamp_min(0) ** (POWER - 1)
    total = (slopes * values).sum().clamp_min(1e-30)
    return (total / largest).log() / POWER + largest.log(), slopes / total


def _best(basis: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """The largest Ritz values in a (3, m, unknowns) basis, and the (count, m) mixes that give them."""
    stiff, other = ((gram + gram.T) / 2 for gram in (basis[1:] @ basis[0].T).cpu().double().numpy())
    if not (np.isfinite(stiff).all() and np.isfinite(other).all()):  # training notices, and rolls back
        return basis.new_full((count,), np.nan), basis.new_zeros(count, len(stiff))
    scale = np.where(stiff.diagonal() > 0, stiff.diagonal(), np.inf) ** -0.5
    sizes, directions = np.linalg.eigh(stiff * np.outer(scale, scale))
    kept = sizes > DEPENDENT
    normal = scale[:, None] * directions[:, kept] / np.sqrt(sizes[kept])
    values, vectors = np.linalg.eigh(normal.T @ other @ normal)
    spare = max(0, count - len(values))
    mix = np.pad((normal @ vectors).T[::-1][:count], ((0, spare), (0, 0)))
    return basis.new_tensor(np.pad(values[::-1][:count], (0, spare))), basis.new_tensor(mix)
