"""The steps of `Equilibrium`, for two load cases of a solid at once, in compiled kernels.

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
from pigp_geo.fe.equilibrium import TINY, Equilibrium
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


class Paired:
    """Some cases on their way to balance. `descend` ends it, and only that moves their `us`."""

    def __init__(self, fem: Equilibrium, us: Sequence[Tensor], forces: Sequence[Tensor]) -> None:
        self.fem, self._us, self._forces, self._level = fem, us, forces, _finest(fem)
        shape = (len(us) + 1) // 2, len(self._level.weights), PAIR
        self._u, self._residual = np.zeros((2, *shape), np.float32)
        self.works = np.array([float(fem.work(*own)) for own in zip(us, forces)])
        self._lags = np.full(len(us), np.inf)
        self._each(self._begin)

    def coarse_step(self) -> tuple[Floats, Floats]:
        """As `Equilibrium.coarse_step`, for each case."""
        lengths, gains = np.zeros((2, len(self._us)))

        def step(cases: range, u: Floats, residual: Floats) -> None:
            found = self._read(cases, next(_steps(self._level, residual, u, smooth=False)))
            gains[cases] = found[kernels.GAIN]
            lengths[cases] = np.sqrt(gains[cases] / found[kernels.ENERGY].clip(TINY))

        self._each(step)
        return lengths, gains

    def refactor(self) -> None:
        """As `Equilibrium.refactor`."""
        self.fem.refactor()
        self._level = _finest(self.fem)

    def residuals(self) -> list[Tensor]:
        """Copies, as they stand."""
        return [
            torch.from_numpy(self._residual[case // 2, :, _lanes(case)].T.copy())
            for case in range(len(self._us))
        ]

    def descend(self, is_done: Callable[[Progress], bool]) -> list[int]:
        """Step each pair until both are done. Returns the steps that each case took."""
        steps = [0] * len(self._us)

        def solve(cases: range, u: Floats, residual: Floats) -> None:
            descent, count = _steps(self._level, residual, u), 0
            undone = last = np.full(len(cases), np.inf)
            while not all(
                is_done(Progress(count, *own)) for own in zip(undone, self._lags[cases], self.works[cases])
            ):
                slopes = self._read(cases, next(descent))[kernels.SLOPE]
                undone, last = (slopes + last) / 2 if count else slopes, slopes
                count += 1
            for case in cases:
                self._us[case].numpy()[...] += u[:, _lanes(case)].T
                steps[case] = count

        self._each(solve)
        return steps

    def _begin(self, cases: range, u: Floats, residual: Floats) -> None:
        """From here on `u` holds only the change, which float32 then keeps to more digits."""
        for case in cases:
            u[:, _lanes(case)], residual[:, _lanes(case)] = (
                -self._us[case].numpy().T,
                self._forces[case].numpy().T,
            )
        for product in self._level.products:
            product(u, residual)
        residual.reshape(-1, 2, 4)[:] *= (self._level.weights > 0)[:, None]
        u[:] = 0

    def _read(self, cases: range, scalars: Floats) -> Floats:
        """The scalars of a step, with a column for each case."""
        found = scalars[:, : 4 * len(cases) : 4].astype(float)
        self.works[cases] += found[kernels.GAIN]
        self._lags[cases] = found[kernels.LAG]
        return found

    def _each(self, work: Callable[[range, Floats, Floats], None]) -> None:
        cases = range(len(self._us))
        pairs = zip((cases[first : first + 2] for first in cases[::2]), self._u, self._residual)
        shared(lambda own: work(*own), pairs, self.fem.backend.threads)


def _lanes(case: int) -> slice:
    return slice(4 * (case % 2), 4 * (case % 2) + 3)


def _steps(level: _Level, residual: Floats, u: Floats, smooth: bool = True) -> Iterator[Floats]:
    """Flexible conjugate gradients on one grid, with Jacobi if `smooth`. Each yields the kernels' scalars."""
    direction, force = np.zeros((2, *u.shape), np.float32)
    scalars, lists, weights = np.zeros((4, PAIR), np.float32), level.up.lists, level.weights
    while True:
        coarse, eased = np.zeros((level.coarse_nodes, PAIR), np.float32), residual
        kernels.restrict(1, *lists, residual, coarse)
        if not smooth:
            eased = np.zeros_like(residual)
        elif level.ease:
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
