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

from pigp_geo.arrays import Floats, Ints
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.fe.low_rank import Correction
from pigp_geo.fe.multigrid import Factored, Iterated
from pigp_geo.kernels import compiled_pairs as kernels
from pigp_geo.kernels.prolongation import Prolongation
from pigp_geo.kernels.simd import PAIR
from pigp_geo.threads import shared

_HALVES = np.array([[0], [PAIR // 2]])


class Progress(NamedTuple):
    """Of one load case."""

    steps: int
    undone: float  # about the work that was left before each of the last two steps
    lag: float  # as `Equilibrium.lag`
    work: float


Adder = Callable[[Floats, Floats], None]  # adds a linear map of its first vector to its second


class _Level(NamedTuple):
    """One grid's K, as a sum of `products`, and its preconditioner."""

    products: list[Adder]
    weights: Floats
    ease: Adder | None  # the transpose of a `Correction`, less the identity
    up: Prolongation
    coarse_nodes: int
    coarse_solve: Callable[[Floats], Floats]


def suits(fem: Equilibrium, vectors: Sequence[Tensor]) -> bool:
    """Whether these can be solved in pairs: all are held alike, and none may lift off or drift."""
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
    finest, steps = _finest(fem), [0] * len(us)
    works = np.array([float(fem.work(*own)) for own in zip(us, forces)])

    def solve(cases: range) -> None:
        residual, moved = np.zeros((2, len(finest.weights), PAIR), np.float32)
        halves, last = [slice(4 * half, 4 * half + 3) for half in range(len(cases))], None
        for case, lanes in zip(cases, halves):
            residual[:, lanes] = residuals[case].numpy().T
        for count, found in enumerate(_steps(finest, residual, moved), 1):
            slopes, gains, lags = found[kernels.SLOPE :, : 4 * len(cases) : 4].astype(float)
            works[cases] += gains
            undone, last = slopes if last is None else (slopes + last) / 2, slopes
            if all(is_done(Progress(count, *own)) for own in zip(undone, lags, works[cases])):
                break
        for case, lanes in zip(cases, halves):
            us[case].numpy()[...] += moved[:, lanes].T
            steps[case] = count

    cases = range(len(us))
    shared(solve, (cases[first : first + 2] for first in cases[::2]), fem.backend.threads)
    return steps


def _steps(level: _Level, residual: Floats, u: Floats) -> Iterator[Floats]:
    """Flexible conjugate gradients on one grid. Each step yields the kernels' scalars."""
    direction, force = np.zeros((2, *u.shape), np.float32)
    scalars, lists, weights = np.zeros((4, PAIR), np.float32), level.up.lists, level.weights
    while True:
        coarse, eased = np.zeros((level.coarse_nodes, PAIR), np.float32), residual
        kernels.restrict(1, *lists, residual, coarse)
        if level.ease:
            level.ease(residual, eased := residual.copy())
        kernels.turn(1, *lists, level.coarse_solve(coarse), weights, eased, direction, force, scalars)
        for product in level.products:
            product(direction, force)
        kernels.search(1, weights, residual, direction, force, scalars, u)
        yield scalars


def _finest(fem: Equilibrium) -> _Level:
    cells = fem.elements.pair_table, fem.elements.nodes, fem.young.numpy()
    products, ease = list[Adder]([partial(kernels.cell_forces, 1, *cells)]), None
    if joints := fem.joints:
        places = PAIR * joints.touched.numpy() + np.arange(3)[:, None]
        both = places + _HALVES[..., None]

        def at_joints(u: Floats, force: Floats) -> None:
            force.ravel()[both] += joints.force(torch.from_numpy(u.take(both)), fem.young).numpy()

        products, ease = [*products, at_joints], _easing(fem.at_balls, places.ravel())
    return _Level(products, _weights((fem.jacobi * fem.free).T), ease, *_below(fem.coarse.up, fem.coarse.top))


def _below(
    up: Prolongation, grid: Iterated | Factored
) -> tuple[Prolongation, int, Callable[[Floats], Floats]]:
    """The rest of a `_Level`. Its solve is as the coarse grid's own, and uses up the residual."""
    count = len(grid.grid.nodes)
    places = (PAIR * np.arange(count)[:, None] + np.arange(3)).ravel()
    ease = _easing(grid.correct, places)
    if isinstance(grid, Iterated):
        products: list[Adder] = [
            partial(kernels.block_forces, 1, grid.blocks.flat.numpy(), grid.blocks.nodes)
        ]
        if grid.term:
            rows = grid.term.rows.flatten(1)
            products.append(_outer(rows * grid.term.signs[:, None], rows, places))
        level = _Level(products, _weights(grid.jacobi), ease, *_below(grid.up, grid.coarser))

    def solve(residual: Floats) -> Floats:
        u = np.zeros_like(residual)
        if isinstance(grid, Iterated):
            list(islice(_steps(level, residual, u), grid.steps))
            return u
        if ease:
            ease(residual, residual)
        kernels.substitute(grid.banded.T, grid.unknown, residual, u)
        return u

    return up, count, solve


def _easing(correct: Correction | None, places: Ints) -> Adder | None:
    return correct and _outer(-correct.rows, correct.mixed, places)


def _outer(left: Tensor, right: Tensor, places: Ints) -> Adder:
    """left' right, for (r, n) rows whose columns have these `places` in the first half of a flat pair."""
    written, read = (rows.numpy().any(0) for rows in (left, right))
    outputs, spread = places[written] + _HALVES, left.numpy()[:, written]
    inputs, gathered = places[read] + _HALVES, right.numpy()[:, read]

    def add(vector: Floats, out: Floats) -> None:
        out.ravel()[outputs] += vector.take(inputs) @ gathered.T @ spread

    return add


def _weights(jacobi: Tensor) -> Floats:
    weights = np.zeros((len(jacobi), 4), np.float32)
    weights[:, :3] = jacobi.numpy()
    return weights
