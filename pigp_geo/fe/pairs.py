"""The steps of `Equilibrium.descend`, for two load cases of a solid at once, in compiled kernels.

Both share every pass over the cells and the coarse matrices, and each thread takes whole pairs.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from pigp_geo.arrays import Floats
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.fe.multigrid import Factored, Iterated
from pigp_geo.kernels import compiled_pairs as kernels
from pigp_geo.kernels.prolongation import Prolongation
from pigp_geo.kernels.simd import PAIR
from pigp_geo.kernels.threads import side_by_side


class Progress(NamedTuple):
    """Of one load case."""

    steps: int
    undone: float  # about the work that was left before each of the last two steps
    lag: float  # as `Equilibrium.lag`
    work: float


def suits(fem: Equilibrium, vectors: Sequence[Tensor]) -> bool:
    """Whether these can be solved in pairs: all are held alike, by fixed supports alone."""
    if len(vectors) < 2 or not fem.is_plain or fem.elements.pair_table is None:
        return False
    return all(each.dtype == torch.float32 for each in (fem.young, *vectors))


def descend(
    fem: Equilibrium,
    us: Sequence[Tensor],
    forces: Sequence[Tensor],
    residuals: Sequence[Tensor],
    is_done: Callable[[Progress], bool],
) -> list[int]:
    """Move each of `us` in place until both of its pair are done. Returns the steps that each took."""
    weights, steps = _weights((fem.jacobi * fem.free).T), [0] * len(us)
    product = partial(kernels.cell_forces, 1, fem.elements.pair_table, fem.elements.nodes, fem.young.numpy())
    works = np.array([float(fem.work(*own)) for own in zip(us, forces)])

    def solve(cases: range) -> None:
        residual, moved = np.zeros((2, len(weights), PAIR), np.float32)
        halves, last = [slice(4 * half, 4 * half + 3) for half in range(len(cases))], None
        for case, lanes in zip(cases, halves):
            residual[:, lanes] = residuals[case].numpy().T
        for count, found in enumerate(
            _steps(product, weights, fem.coarse.up, fem.coarse.top, residual, moved), 1
        ):
            slopes, gains, lags = found[kernels.SLOPE :, : 4 * len(cases) : 4].astype(float)
            works[cases] += gains
            undone, last = slopes if last is None else (slopes + last) / 2, slopes
            if all(is_done(Progress(count, *own)) for own in zip(undone, lags, works[cases])):
                break
        for case, lanes in zip(cases, halves):
            us[case].numpy()[...] += moved[:, lanes].T
            steps[case] = count

    def share(thread: int) -> None:
        for first in range(2 * thread, len(us), 2 * threads):
            solve(range(first, min(first + 2, len(us))))

    threads = min(fem.backend.threads, (len(us) + 1) // 2)
    side_by_side([partial(share, thread) for thread in range(threads)])
    return steps


def _steps(
    product: Callable[[Floats, Floats], None],
    weights: Floats,
    up: Prolongation,
    coarser: Iterated | Factored,
    residual: Floats,
    u: Floats,
) -> Iterator[Floats]:
    """Flexible conjugate gradients on one grid. Each step yields the kernels' scalars."""
    direction, force = np.zeros((2, *u.shape), np.float32)
    scalars, solve = np.zeros((4, PAIR), np.float32), _solver(coarser)
    while True:
        coarse = np.zeros((len(coarser.grid.nodes), PAIR), np.float32)
        kernels.restrict(1, *up.lists, residual, coarse)
        kernels.turn(1, *up.lists, solve(coarse), weights, residual, direction, force, scalars)
        product(direction, force)
        kernels.search(1, weights, residual, direction, force, scalars, u)
        yield scalars


def _solver(level: Iterated | Factored) -> Callable[[Floats], Floats]:
    """As the level's own `solve`, and it uses up the residual."""

    def solve(residual: Floats) -> Floats:
        u = np.zeros_like(residual)
        if isinstance(level, Factored):
            kernels.substitute(level.banded.T, level.unknown, residual, u)
        else:
            product = partial(kernels.block_forces, 1, level.blocks.flat.numpy(), level.blocks.nodes)
            list(islice(_steps(product, weights, level.up, level.coarser, residual, u), level.steps))
        return u

    weights = _weights(level.jacobi) if isinstance(level, Iterated) else np.zeros(0)
    return solve


def _weights(jacobi: Tensor) -> Floats:
    weights = np.zeros((len(jacobi), 4), np.float32)
    weights[:, :3] = jacobi.numpy()
    return weights
