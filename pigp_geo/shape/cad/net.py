"""Bicubic B-spline patches on a layout, which share their edges' control points. Lengths are in cells.

With S the patches and d the surface's distance, Gauss-Newton steps on the control points c minimise

    sum d(S)^2  +  KINK^2 sum (angle between two patches along their edge)^2  +  FAIRNESS^2 |D^2 c|^2.
"""

from dataclasses import dataclass
from functools import cached_property

import numba
import numpy as np
from scipy.interpolate import BSpline
from scipy.sparse import csr_array, diags_array, eye_array, kron, vstack
from scipy.sparse.linalg import LinearOperator, cg

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.geometry.simplices import dot, length, unit
from pigp_geo.grid.surface import FreeSurface
from pigp_geo.shape.cad.layout import Layout, neighbour_mean
from pigp_geo.shape.facets.triangles import compact

# Control points and samples along a patch's side. The first is one more than a power of two.
CONTROLS, SAMPLES = 9, 13
KNOTS = np.r_[0, 0, 0, np.linspace(0, 1, CONTROLS - 2), 1, 1, 1]
# Rounds of relaxation after each halving of the patches: more even out their corners, but slide off tips.
RELAXATION = {8: 0, 4: 6, 2: 4, 1: 1}
KINK, CG_STEPS = 0.4, 30
# Of each step, whose damping goes with it. The first ones even the net out. So much would bias the last, and
# a ripple of 0.01 in a fillet adds a tenth to its stress.
FAIRNESS, DAMPING = (0.1, 0.06, 0.035, 0.02), 3.0
UNFOLDED = 0.15  # no step may take the cosine between a patch's normal and the surface's below this
BACKING_OFF = (0.5, 0.5, 0.0, 0.0, 0.0, 0.0, 0.0)  # the shares that are left of such a step, in turn

_GREVILLE = np.convolve(KNOTS[1:-1], np.ones(3) / 3, "valid")
_VALUE, _SLOPE = (BSpline(KNOTS, np.eye(CONTROLS), 3)(np.linspace(0, 1, SAMPLES), order) for order in (0, 1))


@dataclass(frozen=True, eq=False)
class Net:
    """Patches over KNOTS both ways, whose normals point out of the material."""

    controls: Floats  # (n, 3)
    numbers: Ints  # (patches, CONTROLS, CONTROLS) rows of `controls`
    quads: Ints  # (patches, 4) the layout

    def only(self, chosen: Bools) -> "Net":
        """The `chosen` patches alone."""
        return Net(*compact(self.controls, self.numbers[chosen]), self.quads[chosen])

    def at(self, along_u: Floats = _VALUE, along_v: Floats = _VALUE) -> Floats:
        """(patches, SAMPLES, SAMPLES, 3) points, or derivatives if a basis is _SLOPE."""
        return np.einsum("ai,bj,pijx->pabx", along_u, along_v, self.controls[self.numbers], optimize=True)

    @cached_property
    def normals(self) -> Floats:
        """Unit normals at the same samples."""
        return unit(np.cross(self.at(_SLOPE, _VALUE), self.at(_VALUE, _SLOPE)))

    @cached_property
    def seams(self) -> Ints:
        """(2, n) flat positions of the samples that two patches have in common along their edge."""
        sides = _sides(np.arange(len(self.quads) * SAMPLES**2).reshape(-1, SAMPLES, SAMPLES))
        start, end = self.quads.ravel(), np.roll(self.quads, -1, 1).ravel()
        keys = np.minimum(start, end) * (start.max() + 1) + np.maximum(start, end)
        order = np.argsort(keys)
        firsts = np.flatnonzero(np.diff(keys[order]) == 0)
        one, other = order[firsts], order[firsts + 1]
        return np.array([sides[one].ravel(), sides[other, ::-1].ravel()])

    @property
    def rim(self) -> tuple[Floats, Ints]:
        """The sides that no other patch shares: their (n, SAMPLES, 3) points and their (n, 2) corners."""
        sides = _sides(np.arange(len(self.quads) * SAMPLES**2).reshape(-1, SAMPLES, SAMPLES))
        alone = ~np.isin(sides[:, 1], self.seams)
        corners = np.stack([self.quads, np.roll(self.quads, -1, 1)], -1).reshape(-1, 2)
        return self.at().reshape(-1, 3)[sides[alone]], corners[alone]

    def kinks(self) -> Floats:
        """The angle in radians between the patches at each of `seams`."""
        return np.arccos(dot(*self.normals.reshape(-1, 3)[self.seams]).clip(-1, 1))

    def triangles(self) -> Floats:
        """(n, 3, 3) triangles through the samples."""
        points = self.at()
        corners = [points[:, :-1, :-1], points[:, 1:, :-1], points[:, 1:, 1:], points[:, :-1, 1:]]
        return np.stack(corners, -2)[..., [0, 1, 2, 0, 2, 3], :].reshape(-1, 3, 3)


def _sides(grids: Ints) -> Ints:
    """(4 patches, n) each square grid's four sides, running anticlockwise."""
    sides = [grids[:, :, 0], grids[:, -1], grids[:, ::-1, -1], grids[:, 0, ::-1]]
    return np.stack(sides, 1).reshape(-1, grids.shape[1])


def _numbered(quads: Ints) -> Ints:
    """A grid of numbers for each quadrilateral, equal where they meet. Corners keep their own."""
    start, end = quads.ravel(), np.roll(quads, -1, 1).ravel()
    corners, inner = quads.max() + 1, np.arange(CONTROLS - 2)
    edge = np.unique(np.minimum(start, end) * corners + np.maximum(start, end), return_inverse=True)[1]
    along = corners + edge[:, None] * len(inner) + np.where((start < end)[:, None], inner, inner[::-1])
    places = np.arange(len(quads) * CONTROLS**2).reshape(-1, CONTROLS, CONTROLS)
    numbers = places.ravel() + along.max() + 1
    numbers[_sides(places)] = np.column_stack([start, along, end])
    return np.unique(numbers, return_inverse=True)[1].reshape(places.shape)


def draped(layout: Layout) -> Net:
    """A first net near the surface, by halving the layout's quadrilaterals."""
    quads = layout.quadrilaterals()
    numbers = _numbered(quads)
    points = np.zeros((numbers.max() + 1, 6))
    points[: len(layout.sites)] = layout.lifted[layout.sites]
    for stride, rounds in RELAXATION.items():
        grid = numbers[:, ::stride, ::stride]
        if stride < CONTROLS - 1:
            points[grid[:, 1::2, ::2]] = (points[grid[:, :-1:2, ::2]] + points[grid[:, 2::2, ::2]]) / 2
            points[grid[:, :, 1::2]] = (points[grid[:, :, :-1:2]] + points[grid[:, :, 2::2]]) / 2
        used, local = np.unique(grid, return_inverse=True)
        local = local.reshape(grid.shape)
        rings = np.stack([local[:, :-1, :-1], local[:, 1:, :-1], local[:, 1:, 1:], local[:, :-1, 1:]], -1)
        mean = neighbour_mean(rings.ravel(), np.roll(rings, -1, -1).ravel(), len(used))
        moved = layout.nearest(points[used])
        for _ in range(rounds):
            moved = layout.nearest(0.3 * moved + 0.7 * (mean @ moved))
        points[used] = moved
    hats = BSpline.design_matrix(_GREVILLE, np.r_[0, np.linspace(0, 1, CONTROLS), 1], 1).toarray()
    points[numbers] = np.einsum("ai,bj,pijx->pabx", hats, hats, points[numbers], optimize=True)
    return Net(points[:, :3], numbers, quads)


def fitted(net: Net, surface: FreeSurface, weights: Floats) -> Net:
    """`net` with its patches on the surface and tangent to each other, by `weights` on its samples."""
    patches, count = len(net.quads), len(net.controls)
    gather = csr_array((np.ones(net.numbers.size), (np.arange(net.numbers.size), net.numbers.ravel())))

    def on_patches(along_u: Floats, along_v: Floats) -> csr_array:
        return csr_array(kron(eye_array(patches), csr_array(np.kron(along_u, along_v)), "csr") @ gather)

    value, slope_u, slope_v = (
        on_patches(*pair) for pair in ((_VALUE,) * 2, (_SLOPE, _VALUE), (_VALUE, _SLOPE))
    )
    steps = np.diff(np.eye(CONTROLS), axis=0) / np.diff(_GREVILLE)[:, None] / (CONTROLS - 3)
    bends, same = np.diff(steps, axis=0), np.eye(CONTROLS)
    rough = vstack([on_patches(bends, same), on_patches(same, bends), on_patches(steps, steps)])
    bending = csr_array(rough.T @ rough)
    steady = csr_array(bending + DAMPING**2 * eye_array(count))
    inward = _seam_slopes(net, slope_u, slope_v)
    controls = net.controls
    for fairness in FAIRNESS:
        points = value @ controls
        distance, gradient = surface.planes(points)
        misses = (distance / np.maximum(length(gradient), 0.3)).clip(-1, 1)
        kinks, across = _kink_rows(controls, *inward)
        across *= weights[net.seams[0], None]
        rows, normals = (
            csr_array(vstack([value, KINK * kinks])),
            np.vstack([weights[:, None] * unit(gradient), across]),
        )
        misses = np.append(weights * misses, KINK * dot(kinks @ controls, across))
        move = _least_squares(rows, normals, misses, fairness**2 * steady, fairness**2 * (bending @ controls))
        facing = unit(gradient)
        least = np.minimum(UNFOLDED, _facing(Net(controls, net.numbers, net.quads), facing) - 0.02)
        for share in BACKING_OFF:  # only round a fold, or the rest of its patch would stay off the surface
            folded = _facing(Net(controls + move, net.numbers, net.quads), facing) < least
            if not folded.any():
                break
            move[np.unique(value[np.flatnonzero(folded)].indices)] *= share
        controls = controls + move
    return Net(controls, net.numbers, net.quads)


def _facing(net: Net, facing: Floats) -> Floats:
    """(n_samples,) the cosine between the net's normals and the (n_samples, 3) `facing`."""
    return dot(net.normals.reshape(-1, 3), facing)


def _seam_slopes(net: Net, slope_u: csr_array, slope_v: csr_array) -> tuple[csr_array, ...]:
    """The derivatives along each seam, and from it into the one and the other patch."""
    both, total = csr_array(vstack([slope_u, slope_v])), slope_u.shape[0]
    found = []
    for samples in net.seams:
        runs = samples.reshape(-1, SAMPLES)
        along_u = np.repeat(np.abs(runs[:, 1] - runs[:, 0]) > 1, SAMPLES)
        at_start = np.where(along_u, samples % SAMPLES, samples // SAMPLES % SAMPLES) == 0
        found.append(csr_array(diags_array(np.where(at_start, 1.0, -1.0)) @ both[samples + total * along_u]))
    return both[samples + total * ~along_u], *found


def _kink_rows(
    controls: Floats, along: csr_array, one: csr_array, other: csr_array
) -> tuple[csr_array, Floats]:
    """Rows and normals whose product with the controls is, to first order, the angle at each seam."""
    tangent = along @ controls
    rows, leaving = [], []
    for slope in (one, other):
        shear = dot(slope @ controls, tangent) / np.maximum(dot(tangent, tangent), 1e-12)
        square = slope - diags_array(shear) @ along
        leaving.append(square @ controls)
        rows.append(diags_array(1 / np.maximum(length(leaving[-1]), 0.3)) @ square)
    return csr_array(rows[0] + rows[1]), unit(np.cross(tangent, unit(leaving[0]) - unit(leaving[1])))


def _least_squares(
    rows: csr_array, normals: Floats, misses: Floats, steady: csr_array, pull: Floats
) -> Floats:
    """The move m that minimises |normals . (rows m) + misses|^2 + m steady m + 2 pull m."""
    columns, count = csr_array(rows.T), rows.shape[1]
    outer = (normals[:, :, None] * normals[:, None]).reshape(-1, 9)
    blocks = (columns.power(2) @ outer).reshape(-1, 3, 3) + steady.diagonal()[:, None, None] * np.eye(3)
    inverse = np.linalg.inv(blocks)

    def stiffness(flat: Floats) -> Floats:
        move, sparse = flat.reshape(-1, 3), (rows.indptr, rows.indices, rows.data)
        return _add_pulls(steady @ move, *sparse, normals, move).ravel()

    def eased(flat: Floats) -> Floats:
        return dot(inverse, flat.reshape(-1, 1, 3)).ravel()

    system, guess = (LinearOperator((3 * count,) * 2, apply, dtype=float) for apply in (stiffness, eased))
    force = -(columns @ (normals * misses[:, None]) + pull)
    return cg(system, force.ravel(), rtol=1e-4, maxiter=CG_STEPS, M=guess)[0].reshape(-1, 3)


@numba.njit(cache=True, nogil=True, fastmath=True)
def _add_pulls(
    total: Floats, starts: Ints, columns: Ints, values: Floats, normals: Floats, move: Floats
) -> Floats:
    """`total` plus rows' (normals (normals . rows move)), in one pass over the sparse rows."""
    for row in range(len(normals)):
        x = y = z = 0.0
        for entry in range(np.uintp(starts[row]), np.uintp(starts[row + 1])):
            at, value = np.uintp(columns[entry]), values[entry]
            x, y, z = x + value * move[at, 0], y + value * move[at, 1], z + value * move[at, 2]
        along = x * normals[row, 0] + y * normals[row, 1] + z * normals[row, 2]
        x, y, z = along * normals[row, 0], along * normals[row, 1], along * normals[row, 2]
        for entry in range(np.uintp(starts[row]), np.uintp(starts[row + 1])):
            at, value = np.uintp(columns[entry]), values[entry]
            total[at, 0] += value * x
            total[at, 1] += value * y
            total[at, 2] += value * z
    return total
